"""Reading cap files: tables of names, with or without positions and types, and digitisers' formats."""

import csv
import math
import re
import unicodedata
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, get_args

import numpy as np

from bcidesk.dsp.electrodes import standard_name, standard_positions, unit_vectors
from bcidesk.dsp.stream import MAX_CHANNELS, ChannelType, Position
from bcidesk.errors import BcideskError
from bcidesk.storage.text import read_text

LARGEST_FILE = 1_000_000

_READ_BY_MNE = (".elc", ".bvef", ".loc", ".locs", ".eloc", ".elp", ".csd", ".hpts")
_LANDMARKS = {
    **dict.fromkeys(("nz", "nas", "nasion", "fidnz"), (0.0, 1.0, 0.0)),
    **dict.fromkeys(("lpa", "fidt9"), (-1.0, 0.0, 0.0)),
    **dict.fromkeys(("rpa", "fidt10"), (1.0, 0.0, 0.0)),
}
_NOT_RECORDED = ("cms", "drl", "gnd", "ground")
# Of two columns that both hold names, the one that comes first here is the amplifier's.
_NAME_HEADINGS = (
    *("input", "from", "old", "pin", "number", "index", "no", "biosemi", "channel", "chan", "ch", "label"),
    *("electrode", "site", "name", "new", "to"),
)
_HEADINGS = {
    **{heading: heading for heading in (*_NAME_HEADINGS, "x", "y", "z", "type", "theta", "phi")},
    "role": "type",
    "kind": "type",
    "θ": "theta",
    "inclination": "theta",
    "φ": "phi",
    "azimuth": "phi",
}
_TYPES: dict[str, ChannelType] = {
    **{kind: kind for kind in get_args(ChannelType)},
    **dict.fromkeys(("heog", "veog"), "eog"),
    "ref": "reference",
    "ekg": "ecg",
    "exg": "misc",
    "trig": "trigger",
    "stim": "trigger",
}
_BLANK = ("", "n/a", "na", "nan", "-", "null", "none", "#n/a")
_EXAMPLE = "Each line should read like 'A1,Fp1', optionally followed by x, y, z and a type."

Row = tuple[int, list[str]]


class Electrode(NamedTuple):
    name: str
    # The amplifier's name for the input, if the file gives one.
    label: str = ""
    position: Position | None = None
    type: ChannelType | None = None


def read_cap_file(path: Path) -> list[Electrode]:
    """Positions come out as unit vectors with x to the right, y to the nose and z up."""
    text = read_text(path, LARGEST_FILE)
    try:
        electrodes = _read_with_mne(path) if path.suffix.lower() in _READ_BY_MNE else parse_cap_table(text)
        return _checked(_facing_forward(electrodes))
    except (ValueError, csv.Error) as error:
        raise BcideskError(f"The cap file {path.name} cannot be used: {error}. {_EXAMPLE}") from error


def _read_with_mne(path: Path) -> list[Electrode]:
    from mne.channels import read_custom_montage

    try:
        with warnings.catch_warnings(action="ignore"):
            places = read_custom_montage(path, verbose="error").get_positions()["ch_pos"]
    except Exception as error:  # MNE's readers fail on a damaged file in many ways.
        raise ValueError(f"it is not a valid {path.suffix} file") from error
    return [Electrode(str(name), position=_direction(place)) for name, place in places.items()]


def parse_cap_table(text: str) -> list[Electrode]:
    rows = _rows(unicodedata.normalize("NFKC", text))
    if len(rows) > 2 * MAX_CHANNELS:
        raise ValueError(f"it has {len(rows)} lines, and a cap has at most {MAX_CHANNELS} electrodes")
    for place, (_, cells) in enumerate(rows[:10]):
        if columns := _columns(cells):
            body = [row for row in rows[place + 1 :] if row[1] != cells]
            return [_from_columns(line, dict(zip(columns, cells, strict=False))) for line, cells in body]
    if len(rows) == 1 and len(rows[0][1]) > 3 and all(_number(cell) is None for cell in rows[0][1]):
        return [Electrode(name) for name in rows[0][1] if name]
    return [_from_cells(line, [cell for cell in cells if cell]) for line, cells in _without_title(rows)]


def _rows(text: str) -> list[Row]:
    lines = [(number, line) for number, line in enumerate(text.splitlines(), start=1) if line.strip()]
    lines = [(n, line) for n, line in lines if not line.lstrip(' "').lower().startswith(("#", "//", "%", "sep="))]
    separator = next((mark for mark in "\t;,|=" if 2 * sum(mark in line for _, line in lines) > len(lines)), None)
    if separator == "," and all(len(line.split()) > 3 and ", " not in line for _, line in lines):
        separator = None
    rows = [(number, _cells(line, separator)) for number, line in lines]
    return [(number, cells) for number, cells in rows if cells]


def _cells(line: str, separator: str | None) -> list[str]:
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if separator else line.split()
    cells = [cell.strip().strip("'\"") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _without_title(rows: list[Row]) -> list[Row]:
    """Drops a lone first cell, such as a title or a count, above a wider table."""
    return rows[1:] if len(rows) > 2 and len(rows[0][1]) == 1 and all(len(c) > 1 for _, c in rows[1:]) else rows


def _columns(cells: list[str]) -> list[str] | None:
    """The meaning of each column, if this row is a heading."""
    words = [re.split(r"[\s_(\[/=]+", cell.lower())[0] for cell in cells]
    columns = [_HEADINGS.get(word, _HEADINGS.get(word.removesuffix("s"), "")) for word in words]
    names = [column for column in columns if column in _NAME_HEADINGS]
    if not names or any(_number(cell) is not None for cell in cells) or (len(cells) == 1 and " " in cells[0]):
        return None
    if len(cells) == 2 and "" in columns:
        return None if re.search(r"\d$", cells[0]) else ["input", "name"]
    return [f"{column}+" if column in columns[:place] else column for place, column in enumerate(columns)]


def _from_columns(line: int, row: dict[str, str]) -> Electrode:
    row = {column: cell for column, cell in row.items() if cell.lower() not in _BLANK}
    names = [row[column] for heading in _NAME_HEADINGS for column in (heading, f"{heading}+") if column in row]
    if not names:
        raise ValueError(f"line {line} has no name")
    axes = next((axes for axes in ("xyz", ("theta", "phi")) if any(axis in row for axis in axes)), "")
    position = _position(line, [row.get(axis, "") for axis in axes])
    return Electrode(names[-1], names[-2] if len(names) > 1 else "", position, _type(line, row.get("type")))


def _from_cells(line: int, cells: list[str]) -> Electrode:
    kind = _TYPES[cells.pop().lower()] if len(cells) > 2 and cells[-1].lower() in _TYPES else None
    numbers = len(cells) > 3 and _number(cells[-1]) is not None
    names, place = (cells[:-3], cells[-3:]) if numbers else (cells, [])
    if len(names) == 4 and _number(names[0]) is not None:
        raise ValueError(f"line {line} has too many columns; add a heading line")
    if len(names) == 1 and numbers and _number(names[0]) is not None:
        raise ValueError(f"line {line} has no name")
    if len(names) > 2 or _number(names[-1]) is not None:
        raise ValueError(f"line {line} ({' '.join(cells)[:60]}) is not understood")
    return Electrode(names[-1], names[0] if len(names) > 1 else "", _position(line, place), kind)


def _number(cell: str) -> float | None:
    try:
        return float(cell.replace("−", "-").replace(",", ".").removesuffix("°"))
    except ValueError:
        return None


def _position(line: int, cells: list[str]) -> Position | None:
    numbers = [number for cell in cells if (number := _number(cell)) is not None]
    if len(numbers) < len(cells) or any(math.isinf(number) for number in numbers):
        raise ValueError(f"line {line} has a position that is not all numbers ({', '.join(cells)[:60]})")
    if len(numbers) == 2:
        # BioSemi's and BESA's angles: degrees from the vertex, and around it from the right ear.
        theta, phi = map(math.radians, numbers)
        numbers = [math.sin(theta) * math.cos(phi), math.sin(theta) * math.sin(phi), math.cos(theta)]
    return _direction(numbers) if numbers else None


def _direction(place: Sequence[float]) -> Position | None:
    length = math.hypot(*place)
    if not 0 < length < math.inf:
        return None
    x, y, z = (round(float(value) / length, 6) + 0.0 for value in place)
    return x, y, z


def _type(line: int, cell: str | None) -> ChannelType | None:
    if cell and cell.lower() not in _TYPES:
        raise ValueError(f"line {line} has the type {cell[:30]!r}, not one of {', '.join(get_args(ChannelType))}")
    return _TYPES[cell.lower()] if cell else None


def _facing_forward(electrodes: list[Electrode]) -> list[Electrode]:
    """EEGLAB and CTF point x at the nose. The landmarks, or else the standard names, tell which way a file faces."""
    placed = [(e.name, e.position) for e in electrodes if e.position]
    pairs = [(place, _LANDMARKS[name.lower()]) for name, place in placed if name.lower() in _LANDMARKS]
    if not pairs and all(name.upper() != "A3" for name, _ in placed):
        known = standard_positions()
        pairs = [(place, known[standard_name(name)]) for name, place in placed if standard_name(name) in known]
    if not pairs:
        return electrodes
    given, expected = (unit_vectors(side) for side in zip(*pairs, strict=True))
    if np.sum(given * expected) >= np.sum(given[:, [1, 0, 2]] * [-1, 1, 1] * expected):
        return electrodes
    return [e._replace(position=(-p[1], p[0], p[2])) if (p := e.position) else e for e in electrodes]


def _checked(electrodes: list[Electrode]) -> list[Electrode]:
    worn = [e for e in electrodes if e.label or e.name.lower() not in (*_LANDMARKS, *_NOT_RECORDED)]
    if not 0 < len(worn) <= MAX_CHANNELS:
        raise ValueError(f"it lists {len(worn)} electrodes, not 1 to {MAX_CHANNELS}")
    for names in ([e.name.lower() for e in worn], [e.label.lower() for e in worn if e.label]):
        if len(set(names)) < len(names):
            raise ValueError(f"it lists {max(names, key=names.count)[:30].upper()} twice")
    if unprintable := [e.name for e in worn if not e.name.isprintable() or len(e.name) > 40]:
        raise ValueError(f"{unprintable[0][:40]!r} is no electrode name")
    return worn
