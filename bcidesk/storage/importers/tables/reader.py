"""CSV files, as headsets and spreadsheets save them: a row for each sample."""

import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.dsp.channels import channel_type
from bcidesk.dsp.stream import BRAIN_TYPES, MAX_RATE, Chunk
from bcidesk.errors import BcideskError
from bcidesk.markers import Event
from bcidesk.storage.importers.tables.cells import find_table, is_missing, looks_numeric
from bcidesk.storage.importers.tables.columns import FoundColumn, read_columns
from bcidesk.storage.importers.tables.times import (
    clock_times,
    counted_steps,
    nominal_rate,
    seconds_per_unit,
    stated_rate,
)
from bcidesk.storage.importers.tables.writers import MIND_MONITOR, OPENBCI, Layout, find_layout, tidied
from bcidesk.storage.interpretation.event_names import marker_label
from bcidesk.storage.interpretation.writers import Description
from bcidesk.storage.recording import HeldSamples, Imported
from bcidesk.storage.text import encoding_doubt, read_bytes, some_of, text_of
from bcidesk.storage.timing import even_stamps, note_timing, typical_period, without_strays
from bcidesk.storage.xdf.layout import LATEST_TIME

MAX_TABLE_BYTES = 500_000_000
_SLOWEST_EEG = 50.0
_COUNTERS = ("counter", "eeg.counter", "cnt", "sample index")
_JOINED_CODES = re.compile(r"\d+(:\d+)*")


def open_table(path: Path, mapping: Mapping[str, str], rate: float | None) -> Imported:
    if rate is not None and not 0 < rate <= MAX_RATE:
        raise BcideskError(f"A rate must be above 0 and at most {MAX_RATE:g} Hz, not {rate:g}.")
    try:
        with np.errstate(all="ignore"):
            return _read(path, mapping, rate)
    except ValueError as error:
        raise BcideskError(
            f"{path} cannot be read as a table of EEG: {error}. "
            "It needs a row of headings, then a row for each sample and a column for each channel."
        ) from error


def _read(path: Path, mapping: Mapping[str, str], rate: float | None) -> Imported:
    text, warnings = _text(path)
    table = find_table(text)
    layout = find_layout(table, path)
    columns = read_columns(table, layout.headings, warnings, layout.needed)
    signals = [column for column in columns if column.role == "signal" and column.parts]
    if not signals:
        raise ValueError("no column holds a signal")
    values = np.column_stack([column.values.astype(np.float32) for column in signals])
    brain = [channel_type(column.name) in BRAIN_TYPES for column in signals]
    filled = np.isfinite(values[:, brain] if any(brain) else values)
    timed = [(column, times) for column in columns if (times := _times(column)) is not None]
    # Some headsets give each marker a row of its own, with a time and no values.
    sampled = np.asarray(filled.any(axis=1)) if timed else np.ones(len(values), bool)
    stated = rate or layout.rate or stated_rate(table.notes)
    steps = _steps(signals, sampled, warnings) if layout.writer else sampled
    raw, rate = _stamps(path, timed, steps, stated, layout)
    stamps = _evened(raw, sampled, rate)
    names, units = [column.name for column in signals], [column.unit for column in signals]
    source = Description(path.stem, rate, names, units=units, writer=layout.writer, settled=layout.settled)
    imported = Imported.of(path, source, HeldSamples(Chunk(values[sampled], stamps[sampled])), warnings)
    imported.recording.markers_on_samples = True
    for column in columns:
        if column.role == "marker":
            imported.markers[f"the column {column.name}"] = _events(column, columns, stamps, sampled, mapping, warnings)
    imported.notes += [] if stated else [f"The rate, {rate:g} Hz, comes from the time column. Or give it (--rate)."]
    imported.notes += [] if stamps is raw else ["The times come in bursts, and were spread evenly over the rows."]
    warnings += _omissions(columns, filled[sampled], layout, bool(table.headings), rate)
    if layout.writer == OPENBCI and not any(imported.markers.values()):
        warnings += _unread_codes(signals)
    note_timing(imported.recording, np.arange(sampled.sum()), stamps[sampled])
    return imported


def _text(path: Path) -> tuple[str, list[str]]:
    content = read_bytes(path, MAX_TABLE_BYTES)
    doubt = encoding_doubt(content, "The file")
    return tidied(text_of(content, path)), [doubt] if doubt else []


def _times(column: FoundColumn) -> Floats | None:
    if column.role != "time" or not (column.parts or column.texts):
        return None
    times = column.values if column.numeric else clock_times(column.texts)
    known = np.isfinite(times)
    if known.sum() < 2:
        return None
    if known.all():
        return times
    rows, sure = np.arange(len(times)), np.flatnonzero(known)
    beyond = rows - np.clip(rows, sure[0], sure[-1])
    return np.interp(rows, sure, times[known]) + beyond * typical_period(sure, times[known])


def _steps(signals: list[FoundColumn], sampled: Array, warnings: list[str]) -> Array:
    """How many samples each row lies after the one before, by the amplifier's own counter; 0 if it is no sample."""
    steps = sampled.astype(float)
    if counter := next((column for column in signals if column.name.lower() in _COUNTERS), None):
        steps[sampled] = counted_steps(counter.values[sampled])
        if lost := int(steps.sum() - sampled.sum()):
            warnings.append(
                f"By the column {counter.name}, at least {lost:,} samples were lost on their way to the file."
            )
    return steps


def _stamps(
    path: Path, timed: list[tuple[FoundColumn, Floats]], steps: Array, rate: float | None, layout: Layout
) -> tuple[Floats, float]:
    """A stamp for every row, from the first time column that tells them, and the nominal rate."""
    sampled = steps > 0
    if not sampled.any():
        raise ValueError("it has no samples")
    for column, times in timed:
        factor = seconds_per_unit(times[sampled], column.name, column.unit if column.numeric else "s", rate)
        if factor is not None and np.abs(times * factor).max() < LATEST_TIME:
            stamps = times * factor
            stamps[sampled] = without_strays(stamps[sampled])
            return stamps, rate or nominal_rate(stamps[sampled], layout.rates)
    if rate is None:
        reason = "has a time column that does not tell its rate" if timed else "has no time column"
        raise BcideskError(f"{path} {reason}. Give the samples a second with --rate.")
    return (np.cumsum(steps) - sampled) / rate, rate


def _evened(stamps: Floats, sampled: Array, rate: float) -> Floats:
    """Where times come in bursts only the order of rows is sure, so a marker's own row gets the next sample's time."""
    own = stamps[sampled]
    even = even_stamps(own, rate)
    return stamps if even is own else even[np.minimum(np.cumsum(sampled) - sampled, len(even) - 1)]


def _events(
    column: FoundColumn,
    columns: list[FoundColumn],
    stamps: Floats,
    sampled: Array,
    mapping: Mapping[str, str],
    warnings: list[str],
) -> list[Event]:
    """A marker that is held over several samples counts once. Zero is none, and so is -1 where most rows hold it."""
    counts = Counter(column.texts)
    cleaned = {text: _cleaned(text) for text in counts}
    blank = {"", "0"} | ({"-1"} if cleaned[counts.most_common(1)[0][0]] == "-1" else set())
    blank -= mapping.keys()
    if len(counts) > max(len(stamps) / 2, 256) and all(looks_numeric(text) for text in counts if text.strip()):
        warnings.append(f"The column {column.name} holds another number in most rows, so it was not read as markers.")
        return []
    texts = ["" if cleaned[text] in blank else cleaned[text] for text in column.texts]
    dates = next((other.texts for other in columns if other.name.lower() == "event date"), None)
    # Emotiv repeats a marker where its interval ends, with a negative index.
    indices = next((other.texts for other in columns if other.name.lower() == "markerindex"), [""] * len(texts))
    texts = [
        f"end/{text}" if text and index.strip()[:1] == "-" else text for text, index in zip(texts, indices, strict=True)
    ]
    events = []
    for row in (row for row, text in enumerate(texts) if text):
        if dates and _JOINED_CODES.fullmatch(texts[row]):
            events += _openvibe_events(texts[row], dates[row], float(stamps[row]), mapping)
        elif row == 0 or texts[row] != texts[row - 1] or not sampled[row]:
            events.append(Event(float(stamps[row]), marker_label(texts[row], mapping)))
    return events


def _openvibe_events(codes: str, dates: str, stamp: float, mapping: Mapping[str, str]) -> list[Event]:
    """OpenViBE joins a row's codes with colons, and their exact times likewise."""
    times = [
        float(date) if re.fullmatch(r"\s*\d+\.?\d*", date) else stamp for date in dates.replace(",", ".").split(":")
    ]
    pairs = zip(times + [stamp] * codes.count(":"), codes.split(":"), strict=False)
    return [Event(time, marker_label(code, mapping)) for time, code in pairs]


def _cleaned(text: str) -> str:
    # Python's way of printing a list of one.
    text = re.sub(r"^\['?([^\[\],']*)'?\]$", r"\1", text.strip())
    if re.fullmatch(r"-?\d+(?:[.,]\d*)?[eE][+-]?\d\d?|-?\d+[.,]0*", text):
        number = float(text.replace(",", "."))
        text = str(int(number)) if number.is_integer() else text
    return "" if is_missing(text) else "0" if text == "-0" else text


def _unread_codes(signals: list[FoundColumn]) -> list[str]:
    """The board's spare inputs hold markers in some of its modes, and the file does not say which was on."""
    spare = (column for column in signals if column.name.startswith(("Aux", "Digital")))
    names = [column.name for column in spare if _holds_codes(column.values)]
    remedy = "They are read as markers only if you give the role (--roles)"
    return [f"There may be codes in {some_of(names)}. {remedy}, such as '{name}=trigger'." for name in names[:1]]


def _holds_codes(values: Floats) -> bool:
    return bool((values == np.rint(values)).all() and 0 < np.count_nonzero(np.diff(values)) < len(values) / 20)


def _omissions(columns: list[FoundColumn], filled: Array, layout: Layout, headed: bool, rate: float) -> list[str]:
    warnings = []
    if not headed and not layout.writer:
        warnings.append("The table has no headings, and no known program's layout, so its channels are only numbered.")
    if not layout.writer and (unused := [column.name for column in columns if column.role == "unused" and column.name]):
        warnings.append(f"These columns hold no signal and were left out: {some_of(unused)}.")
    if missing := int((~filled).sum()):
        warnings.append(f"{missing:,} values are missing or not finite.")
    if layout.writer == MIND_MONITOR and rate < _SLOWEST_EEG:
        warnings.append(
            f"Mind Monitor saved only {rate:.3g} rows a second, which is too few for EEG. "
            "Set its recording interval to Constant."
        )
    return warnings
