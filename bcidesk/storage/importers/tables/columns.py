"""What each column of a table is, and its values."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Literal, get_args

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.dsp.channels import channel_type
from bcidesk.dsp.stream import MAX_CHANNELS
from bcidesk.storage.importers.tables.cells import (
    FoundTable,
    Row,
    begins_with_word,
    has_decimal_comma,
    is_data,
    is_missing,
    looks_numeric,
    to_number,
    to_numbers,
)
from bcidesk.storage.importers.tables.times import is_time_heading

Role = Literal["signal", "time", "marker", "text", "spare", "unused"]

_MARKER_HEADING = re.compile(
    r"(eeg\.|event[\s_-]*)?(markers?|events?|labels?|annotations?|class|stim|stimulus|cue|elements|target|condition)"
    r"[\s_-]*(\d*|id|code|name|label|channel|value[\s_]*(int)?)"
)
_WITH_UNIT = re.compile(r"(.*?)\s*(?:[(\[]([^()\[\]]*)[)\]]|[\s_/]([uµμm]V))")
_RAW = re.compile(r"^raw[\s_]+(?=[a-z])", re.IGNORECASE)
_SUMMARIES = ("total", "sum", "mean", "average")
_ROWS_AT_ONCE = 10_000


@dataclass
class FoundColumn:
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


def read_columns(
    table: FoundTable, headings: list[str], warnings: list[str], needed: int | None = None
) -> list[FoundColumn]:
    """Raises ValueError with the line and value that cannot be read.

    With `needed`, rows have at least that many cells and at times more than the `headings`, which are left out.
    """
    if table.width > 2 * MAX_CHANNELS:
        raise ValueError(f"it has {table.width} columns, so its samples may lie along the rows")
    columns = [_describe(table, index, heading[:200]) for index, heading in enumerate(headings)]
    # A second time column stands in if the first tells nothing, but dates are too slow to read on the off chance.
    for spare in [column for column in columns if column.role == "time"][1:]:
        spare.role = "time" if spare.numeric else "spare"
    if needed:
        table = replace(table, rows=((line, cells[: table.width]) for line, cells in table.rows))
    rows = _data_rows(table, columns, warnings, needed)
    # Some headsets write their times with a point and their values as the computer's language does.
    commas = {role: has_decimal_comma(_sampled(table, columns, role)) for role in get_args(Role)}
    while batch := list(islice(rows, _ROWS_AT_ONCE)):
        lines, cells = zip(*batch, strict=True)
        for column, texts in zip(columns, zip(*cells, strict=True), strict=True):
            if column.role not in ("unused", "spare"):
                _extend(column, lines, texts, commas[column.role])
    return columns


def _sampled(table: FoundTable, columns: list[FoundColumn], role: Role) -> Iterator[str]:
    return (cell for row in table.sample for cell, column in zip(row, columns, strict=False) if column.role == role)


def _describe(table: FoundTable, index: int, heading: str) -> FoundColumn:
    found = _WITH_UNIT.fullmatch(heading)
    name, unit = (found[1], found[2] or found[3] or "") if found else (heading, "")
    cells = [row[index] for row in table.sample if index < len(row) and not is_missing(row[index])]
    numeric = 2 * sum(map(looks_numeric, cells)) >= len(cells)
    unit = "" if is_missing(unit) else unit
    if name.lower() in ("event date", "event duration", "markerindex"):
        return FoundColumn(name, unit, "text", False)
    if is_time_heading(name):
        return FoundColumn(name, unit, "time", numeric)
    sparse_codes = 2 * len(cells) < len(table.sample) and channel_type(name) == "trigger"
    if _MARKER_HEADING.fullmatch(name.lower()) or sparse_codes or (not numeric and name.lower().startswith("trig")):
        return FoundColumn(name, unit, "marker", False)
    # A column without a heading holds a spreadsheet's or pandas's row numbers.
    return FoundColumn(_RAW.sub("", name), unit, "signal" if numeric and name and cells else "unused", numeric)


def _data_rows(table: FoundTable, columns: list[FoundColumn], warnings: list[str], needed: int | None) -> Iterator[Row]:
    """Rows may leave out the empty cells after their last signal."""
    needed = needed or max((index for index, column in enumerate(columns) if column.role == "signal"), default=0) + 1
    short = None
    for line, cells in _without_remarks(table, columns[0], warnings):
        if short and len(cells) >= needed:
            raise ValueError(f"line {short} has too few values")
        if (
            len(cells) > table.width
            and columns[-1].role == "marker"
            and re.search(r"[^\d\s.+-]", cells[table.width - 1])
        ):
            # A remark in the last column may hold commas, which not every writer quotes.
            cells = [*cells[: table.width - 1], ",".join(cells[table.width - 1 :]).rstrip(", ")]
        if "".join(cells[table.width :]).strip():
            raise ValueError(f"line {line} has more values than there are columns (are decimal commas its separators?)")
        if len(cells) < needed or line == table.unfinished:
            short = short or line
        else:
            yield line, cells if len(cells) == table.width else (cells + [""] * table.width)[: table.width]
    if short:
        warnings.append(f"The file is cut short: from line {short} on, it holds no whole sample.")


def _without_remarks(table: FoundTable, first: FoundColumn, warnings: list[str]) -> Iterator[Row]:
    """Repeated headings and rows such as `Total` begin with a word where the table has a number."""
    wordy, remarks = first.role == "marker" or begins_with_word(table.sample[len(table.sample) // 2]), []
    for line, cells in table.rows:
        if not "".join(cells).strip() or cells == table.headings:
            continue
        if begins_with_word(cells) and not (wordy and is_data(cells) and cells[0].strip().lower() not in _SUMMARIES):
            remarks.append(line)
        else:
            yield line, cells
    if remarks:
        warnings.append(f"These lines hold no sample and were left out: {', '.join(map(str, remarks[:12]))}.")


def _extend(column: FoundColumn, lines: tuple[int, ...], texts: tuple[str, ...], decimal_comma: bool) -> None:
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
