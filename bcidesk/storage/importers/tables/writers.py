"""The programs that write tables of EEG, and the headings and rates that they leave out."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.errors import BcideskError
from bcidesk.storage.importers.tables.cells import (
    FoundTable,
    has_decimal_comma,
    is_clock_time,
    looks_numeric,
    to_number,
)
from bcidesk.storage.interpretation.evidence import UNIX_SECONDS, counts
from bcidesk.storage.interpretation.writers import (
    UNICORN_CHANNELS,
    UNICORN_RATE,
    has_unicorn_layout,
    is_unicorn_name,
    unicorn_labels,
)
from bcidesk.storage.text import read_text

MIND_MONITOR, OPENBCI, OPENVIBE = "Mind Monitor", "OpenBCI's GUI", "OpenViBE"

# The second begins what the GUI makes of a board's memory card.
_OPENBCI_MARK = re.compile("%OpenBCI|%OBCI")
_OPENBCI_RATES = (125, 200, 250, 500, 1000, 1600)

# By the column of BrainFlow's time stamp: how many electrodes follow the packet counter, and the boards' rates.
_BRAINFLOW_BOARDS = {
    5: (4, (256, 250)),
    6: (4, (256, 250)),
    9: (8, (250,)),
    10: (8, (256, 250)),
    11: (8, (125, 500)),
    12: (8, (2000, 512)),
    13: (4, (200,)),
    20: (16, (2000,)),
    22: (8, (250, 1000)),
    23: (4, (1600,)),
    25: (23, (500,)),
    30: (16, (125, 250, 1000)),
    32: (24, (4096,)),
    33: (32, (512,)),
    34: (32, (250,)),
    36: (32, (2000,)),
    60: (32, (2000,)),
    68: (64, (2000,)),
    92: (64, (2000,)),
    129: (128, (256,)),
}
# Layouts that one board alone has: Ganglion, Cyton and Cyton with Daisy.
_OPENBCI_BOARDS = (13, 22, 30)
_ENOBIO_CHANNELS = (8, 20, 32)
_ACCELEROMETER = [f"Accelerometer {axis}" for axis in "XYZ"]


@dataclass(frozen=True)
class Layout:
    """`rate` is certain; `rates` are those that the writer's amplifiers have. See `Description` for `settled`.

    Where rows differ in length, each has the first `needed` columns.
    """

    headings: list[str]
    writer: str = ""
    settled: bool = False
    rate: float | None = None
    rates: tuple[float, ...] = ()
    needed: int | None = None


def tidied(text: str) -> str:
    """On a computer that writes 1,5, OpenBCI's GUI does too, and its separator differs only by a blank."""
    opening = text[:4000]
    if not _OPENBCI_MARK.search(opening):
        return text
    # Its own examples have a row of zeros in place of headings.
    text = re.sub(r"(?m)^(%Board.*\n)(0\.0,)+0\.0\n", r"\1%\n", opening) + text[len(opening) :]
    if re.search(r"(?m)^\d+(,0)?, -?\d+,\d+, ", opening):
        return re.sub(r"(?<=\d),(?=\d)", ".", text)
    return text


def find_layout(table: FoundTable, path: Path) -> Layout:
    """Raises ValueError for what a known program writes besides its signals."""
    if _OPENBCI_MARK.search(table.notes):
        return _openbci(table)
    if table.headings:
        return _by_headings(table, table.headings, path)
    numbers = _numbers(table.opening, table.width)
    known = _emotiv_testbench(table) or _enobio(numbers, path) or _unicorn(numbers, path) or _brainflow(table, numbers)
    return known or (_openbci(table) if _is_bare_openbci(table, numbers) else Layout(_unknown(table, numbers)))


def _by_headings(table: FoundTable, headings: list[str], path: Path) -> Layout:
    words = [heading.lower() for heading in headings]
    if "raw_tp9" in words or "delta_tp9" in words:
        return Layout(headings, MIND_MONITOR, rates=(256, 220))
    if words == ["time (s)", "identifier", "duration"]:
        raise ValueError("it holds only OpenViBE's stimulations, whose signal is in another file")
    if "event id" in words and words[0].startswith("time"):
        if words[1] == "end time":
            raise ValueError("it holds OpenViBE's spectra or features, not a signal")
        return Layout([heading or f"Ch{index - 1}" for index, heading in enumerate(headings)], OPENVIBE)
    if words[-1] == "sampling rate":
        # Its first writer gives the rate in a column of the first row.
        rate = _numbers(table.opening[:1], table.width)[0, -1]
        return Layout([*headings[:-1], ""], OPENVIBE, rate=float(rate) if rate > 0 else None)
    if {"eeg.counter", "counter"} & set(words) and {"eeg.interpolated", "interpolated"} & set(words):
        return Layout(_without_emotiv_clock(headings), "Emotiv", rates=(128, 256))
    if named := unicorn_labels(headings, path.name):
        return Layout(named, "Unicorn", True, UNICORN_RATE)
    if "exg channel 0" in words:
        return Layout(_with_marker_row(headings), OPENBCI, True, rates=_OPENBCI_RATES)
    return Layout(headings)


def _openbci(table: FoundTable) -> Layout:
    """Up to version 4 there are no headings: an index, the electrodes, spare inputs, and none, one or two times."""
    if table.headings and "index" in table.headings[0].lower() and "=" not in table.headings[0]:
        return Layout(_with_marker_row(table.headings), OPENBCI, True, rates=_OPENBCI_RATES)
    cells = (table.sample[len(table.sample) // 2] + [""] * table.width)[: table.width]
    times = next((index for index, cell in enumerate(cells) if is_clock_time(cell)), table.width)
    times -= bool(_numbers([cells], table.width)[0, times - 1] > UNIX_SECONDS[0])
    stated = re.search(r"number of channels\s*=\s*(\d{1,3})", table.notes.lower())
    count = int(stated[1]) if stated else max((n for n in (4, 8, 16) if n < times), default=times - 1)
    headings = ["Sample Index", *_numbered("Ch", count), *_numbered("Aux ", times - count - 1)][:times]
    # The first versions write the accelerometer only when it has news.
    needed = count + 1 if times == table.width else None
    return Layout(headings + ["Timestamp"] * (table.width - times), OPENBCI, True, rates=_OPENBCI_RATES, needed=needed)


def _is_bare_openbci(table: FoundTable, numbers: Floats) -> bool:
    """Without its comments: a byte that counts, the electrodes, three or five spare inputs, and the time of day."""
    clock = next((index for index, cell in enumerate(table.opening[-1]) if is_clock_time(cell)), 0)
    return clock - 1 in (7, 11, 13, 19, 21) and counts(numbers[:, 0]) and numbers[:, 0].max() < 256


def _with_marker_row(headings: list[str]) -> list[str]:
    """Version 5 calls BrainFlow's markers, which follow the time stamp, `Other`."""
    pairs = zip(["", *headings], headings, strict=False)
    return ["Marker" if (before, heading) == ("Timestamp", "Other") else heading for before, heading in pairs]


def _emotiv_testbench(table: FoundTable) -> Layout | None:
    """The older programs list the columns in their title."""
    found = re.search(r"labels:\s*([^,;\n\"]+)", table.notes)
    labels = found[1].split() if found else []
    # CyKit copies that title, and writes only the columns up to the last electrode.
    if len(labels) != table.width and labels[table.width : table.width + 1] != ["RAW_CQ"]:
        return None
    return Layout(_without_emotiv_clock(labels[: table.width]), "Emotiv", rates=(128, 256))


def _without_emotiv_clock(headings: list[str]) -> list[str]:
    """Its older clock is split over two columns, and wraps round."""
    return [f"Clock {h[11:]} count" if h in ("TIME_STAMP_s", "TIME_STAMP_ms") else h for h in headings]


def _enobio(numbers: Floats, path: Path) -> Layout | None:
    """Whole nanovolts, perhaps an accelerometer and a spare input, a marker and Unix milliseconds."""
    signals = numbers.shape[1] - 2
    shaped = signals > 0 and _is_unix(numbers[:, -1] / 1000) and (numbers == np.rint(numbers))[:, :8].all()
    names = _enobio_names(path.with_suffix(".info")) if shaped else []
    count = next((n for n in (len(names), *_ENOBIO_CHANNELS) if n and signals - n in (0, 1, 3, 4)), 0)
    if not shaped or not (count or path.suffix.lower() == ".easy"):
        return None
    if path.suffix.lower() != ".easy" and not names and np.median(np.abs(numbers[:, :count])) < 1e4:
        return None
    # Electrodes have offsets of millivolts, and gravity is 9,810 of the accelerometer's units.
    if not count:
        has_accelerometer = signals > 3 and np.abs(numbers[:, signals - 3 : signals]).max() < 3e4
        count = signals - 3 if has_accelerometer else signals
    names = names if len(names) == count else _numbered("Ch", count)
    # A Starstim's channel holds -1 while it stimulates.
    electrodes = [
        f"Stimulation {name}" if (numbers[:, i] == -1).all() else f"{name} (nV)" for i, name in enumerate(names)
    ]
    others = (_ACCELEROMETER if signals - count >= 3 else []) + _numbered("Aux ", (signals - count) % 3)
    return Layout([*electrodes, *others, "Marker", "Timestamp (ms)"], "Neuroelectrics' NIC", True, rates=(500,))


def _enobio_names(path: Path) -> list[str]:
    with suppress(BcideskError):
        listed = re.findall(r"(?m)^\s*Channel (\d+):\s*(?:Position:\s*)?(\S+)", read_text(path, 1_000_000))
        # The channels that stimulate are listed a second time.
        first = {int(number): name for number, name in reversed(listed)}
        return [first[number] for number in sorted(first)]
    return []


def _unicorn(numbers: Floats, path: Path) -> Layout | None:
    """From its own recorder, perhaps with a trigger, or through BrainFlow."""
    width = numbers.shape[1]
    if width in (8, 9) and is_unicorn_name(path.name):
        return Layout([*UNICORN_CHANNELS[:8], "Trigger"][:width], "Unicorn", True, UNICORN_RATE)
    if not 17 <= width <= 19 or not has_unicorn_layout(numbers):
        return None
    through_brainflow = width > 17 and _is_unix(numbers[:, 17])
    rest = ["Timestamp", "Marker"] if through_brainflow else ["DT", "Trigger"][19 - width :]
    return Layout([*UNICORN_CHANNELS, *rest][:width], "Unicorn", True, UNICORN_RATE)


def _brainflow(table: FoundTable, numbers: Floats) -> Layout | None:
    """A packet counter, the electrodes, other sensors, Unix seconds and, in later versions, a marker.

    OpenBCI's GUI adds the time in words.
    """
    width = numbers.shape[1] - is_clock_time(table.opening[-1][-1])
    time = next((index for index in (width - 2, width - 1) if index > 1 and _is_unix(numbers[:, index])), 0)
    packets = numbers[:, 0]
    if time not in _BRAINFLOW_BOARDS or (time == width - 1 and time not in _OPENBCI_BOARDS):
        return None
    if (packets == np.rint(packets)).mean() < 0.9 or (np.diff(packets) < 0).mean() > 0.2:
        return None
    count, rates = _BRAINFLOW_BOARDS[time]
    signals = [*_numbered("Ch", count), *_numbered("Other ", time - count - 1)]
    headings = ["Packet", *signals, "Timestamp", "Marker"][:width] + ["Timestamp"] * (table.width - width)
    return Layout(headings, "BrainFlow", time in _OPENBCI_BOARDS, rates=rates)


def _unknown(table: FoundTable, numbers: Floats) -> list[str]:
    """Columns are numbered, but for times: Unix time, times of day, or a first column that rises by fractions."""
    headings, steps = _numbered("Ch", table.width), np.diff(numbers[:, 0])
    for index, cell in enumerate(table.sample[len(table.sample) // 2][: table.width]):
        if is_clock_time(cell) or any(_is_unix(numbers[:, index] / unit) for unit in (1, 1e3, 1e6)):
            headings[index] = "Time"
    if table.width > 1 and len(steps) > 8 and 0 < steps.min() <= steps.max() < min(0.2, 2 * steps.min()):
        headings[0] = "Time (s)"
    return headings


def _is_unix(seconds: Floats) -> bool:
    return bool(((seconds > UNIX_SECONDS[0]) & (seconds < UNIX_SECONDS[1])).mean() > 0.9)


def _numbered(stem: str, count: int) -> list[str]:
    return [f"{stem}{number}" for number in range(1, count + 1)]


def _numbers(rows: list[list[str]], width: int) -> Floats:
    """NaN for what is no number."""
    comma = has_decimal_comma(cell for cells in rows for cell in cells)
    numbers = np.full((len(rows), width), np.nan)
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells[:width]):
            with suppress(ValueError):
                numbers[row, column] = to_number(cell, comma) if looks_numeric(cell) else np.nan
    return numbers
