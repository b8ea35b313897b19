"""What each column of a table is, and its values."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Literal

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.dsp.stream import MAX_CHANNELS
from bcidesk.storage.importers.cells import Row, Table, is_data, is_missing, looks_numeric, to_number, to_numbers
from bcidesk.storage.importers.table_time import is_time_heading

Role = Literal["signal", "time", "marker", "unused"]

_MARKER_HEADING = re.compile(
    r"(markers?|events?|labels?|annotations?|class|stim|stimulus|cue|elements)[\s_-]*(\d*|id|code|name|channel|value(int)?)"
)
_WITH_UNIT = re.compile(r"(.*?)\s*(?:[(\[]([^()\[\]]*)[)\]]|[\s_/]([uµμm]V))")
_ROWS_AT_ONCE = 10_000


@dataclass
class Column:
    """Numbers gather in `parts`; markers, and times that are not numbers, in `texts`."""

    name: str
    unit: str
    role: Role
    numeric: bool
    parts: list[Floats] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)

    @property
    def values(self) -> Floats:
        return np.concatenate(self.parts)


def read_columns(table: Table, warnings: list[str]) -> list[Column]:
    """Raises ValueError with the line and value that cannot be read."""
    if table.width > 2 * MAX_CHANNELS:
        raise ValueError(f"it has {table.width} columns, so its samples may lie along the rows")
    columns = [_describe(table, index) for index in range(table.width)]
    for extra in [column for column in columns if column.role == "time"][1:]:
        extra.role = "unused"
    rows = _data_rows(table, columns, warnings)
    while batch := list(islice(rows, _ROWS_AT_ONCE)):
        lines, cells = zip(*batch, strict=True)
        for column, texts in zip(columns, zip(*cells, strict=True), strict=True):
            if column.role != "unused":
                _extend(column, lines, texts, table.decimal_comma)
    return columns


def _describe(table: Table, index: int) -> Column:
    heading = table.headings[index][:200] if table.headings else f"Ch{index + 1}"
    found = _WITH_UNIT.fullmatch(heading)
    name, unit = (found[1], found[2] or found[3] or "") if found else (heading, "")
    cells = [row[index] for row in table.sample if index < len(row) and not is_missing(row[index])]
    numeric = 2 * sum(map(looks_numeric, cells)) >= len(cells)
    if is_time_heading(name):
        return Column(name, unit, "time", numeric)
    if _MARKER_HEADING.fullmatch(name.lower()) or (not numeric and name.lower().startswith("trig")):
        return Column(name, unit, "marker", False)
    # A column without a heading holds a spreadsheet's or pandas's row numbers.
    return Column(name.removeprefix("RAW_"), unit, "signal" if numeric and name and cells else "unused", numeric)


def _data_rows(table: Table, columns: list[Column], warnings: list[str]) -> Iterator[Row]:
    signals = [index for index, column in enumerate(columns) if column.role == "signal"]
    timed = any(column.role == "time" for column in columns)
    needed, short = max(signals, default=0) + 1, None
    for line, cells in table.rows:
        if not "".join(cells).strip() or _is_remark(cells, table):
            continue
        if short:
            raise ValueError(f"line {short} has too few values")
        if len(cells) > table.width and "".join(cells[table.width :]).strip():
            raise ValueError(
                f"line {line} has more values than there are columns; a decimal comma may be a separator too"
            )
        if len(cells) < needed and not (timed and len(cells) > 1 and not is_data(cells[-1:])):
            short = line
        else:
            yield line, cells if len(cells) == table.width else (cells + [""] * table.width)[: table.width]
    if short:
        warnings.append(f"The file is cut short: line {short}, its last, is incomplete and was left out.")


def _is_remark(cells: list[str], table: Table) -> bool:
    """Repeated headings, and rows such as `Total`, which begin with a word where the table has numbers."""
    opening = cells[0].strip()
    if not opening[:1].isalpha() or is_missing(opening) or opening.lower().startswith("inf"):
        return False
    return not is_data(cells) or not any(row[0].strip()[:1].isalpha() for row in table.sample[1:4])


def _extend(column: Column, lines: tuple[int, ...], texts: tuple[str, ...], decimal_comma: bool) -> None:
    if not column.numeric:
        column.texts += texts
        return
    try:
        column.parts.append(to_numbers(texts, decimal_comma))
    except ValueError:
        for line, text in zip(lines, texts, strict=True):
            try:
                to_number(text, decimal_comma)
            except ValueError:
                raise ValueError(f"{text[:40]!r} on line {line}, under {column.name}, is not a number") from None
