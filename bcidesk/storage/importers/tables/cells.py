"""Finding the table in a text file, whatever its separator, number style, title rows and comments."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from bcidesk.arrays import Floats

# A space stands for any run of blanks. Commas come late, since they may be decimal marks.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_COMMENT_MARKS = ("#", "%", "//", "```")
_MISSING = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "?", "#nv", "#value!", "#div/0!"))
# The logarithm of no power, as headsets write it and as a spreadsheet saves that again.
_MISSING |= {"-inf", "-infinity", "-∞", "#name?", "#num!", "#ref!"}
_SPREADSHEET_ERROR = re.compile(r"#(n/a|nv\b|name\?|(div/0|value|num|ref)!)", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d+)?")
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}[ T]+\d|\d{1,2}:\d\d")
# Blanks and apostrophes that group digits go, and a typographic minus becomes a plain one.
_TIDY = str.maketrans("\u2212\u2013", "--", " \u00a0\u202f\u2009'\u2019\u200b")
_LINES_SAMPLED = 200

# A line's number in the file, and its cells.
Row = tuple[int, list[str]]


@dataclass
class FoundTable:
    """`rows` begin with the first row of numbers, and can be gone through once.

    `opening` are the first of them, and `sample` are some from all over the table. `unfinished` is the number of a
    last line at which the writer was interrupted.
    """

    headings: list[str] | None
    width: int
    notes: str
    opening: list[list[str]]
    sample: list[list[str]]
    rows: Iterator[Row]
    unfinished: int | None


def find_table(text: str) -> FoundTable:
    """Raises ValueError with the reason if there is none."""
    lines = text.split("\n")
    filled = [line for line in lines if line.strip(' \t,;|"') and not _is_comment(line)]
    spread = filled[:: max(len(filled) // _LINES_SAMPLED, 1)]
    separator = _choose_separator(spread)
    sample = [cells for line in spread if is_data(cells := _split(line, separator))]
    first = _first_data_line(lines, separator, sample)
    width = max(_usual_width(sample), len(_trimmed(_split(lines[first], separator))))
    headings = _headings(lines[:first], separator, width)
    # pandas numbers the columns that have no names.
    numbers = [cell.strip() for cell in _trimmed(_split(lines[first], separator))]
    if not headings and width > 3 and numbers[numbers[0] == "" :] == list(map(str, range(width - (numbers[0] == "")))):
        return find_table(
            "\n".join(line.partition(separator)[2] if numbers[0] == "" else line for line in lines[first + 1 :])
        )
    # R gives its row numbers no heading at all.
    if headings and len(headings) == width - 1 and all(cells[0].strip().isdecimal() for cells in sample):
        counted = [int(cells[0]) for cells in sample]
        headings = ["", *headings] if counted == sorted(set(counted)) else headings
    numbered = islice(enumerate(lines, 1), first, None)
    rows = ((number, _split(line, separator)) for number, line in numbered if not _is_comment(line))
    notes = "\n".join(lines[: min(first, 200)])
    opening = [cells for line in lines[first : first + _LINES_SAMPLED] if is_data(cells := _split(line, separator))]
    # A line that was cut off has no end, and fewer cells than any before it.
    fewest = min((len(_split(line, separator)) for line in filled[-_LINES_SAMPLED:-1]), default=0)
    cut = len(filled) > _LINES_SAMPLED and lines[-1] == filled[-1] and len(_split(lines[-1], separator)) < fewest
    return FoundTable(
        headings, len(headings) if headings else width, notes, opening, sample, rows, len(lines) if cut else None
    )


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def looks_numeric(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.translate(_TIDY).strip()))


def is_clock_time(cell: str) -> bool:
    return bool(_DATE.match(cell.strip()))


def begins_with_word(cells: Sequence[str]) -> bool:
    opening = cells[0].strip()
    return opening[:1].isalpha() and not is_missing(opening) and opening.lower() not in ("inf", "infinity")


def is_data(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    numbers = sum(looks_numeric(cell) or is_clock_time(cell) for cell in filled)
    return 2 * numbers >= len(filled) > 0


def has_decimal_comma(cells: Iterable[str]) -> bool:
    """Judged by the numbers whose last mark cannot be grouping thousands; failing those, a lone mark is decimal."""
    numbers = [cell.translate(_TIDY).strip() for cell in cells if looks_numeric(cell)]
    sure = Counter(
        found[1]
        for number in numbers
        if (found := re.search(r"([.,])\d*(?:[eE].*)?$", number))
        and not re.fullmatch(r"[+-]?[1-9]\d?\d?([.,])\d{3}(\1\d{3})*", number)
    )
    if sure:
        return sure[","] > sure["."]
    return any("," in number for number in numbers) and not any("." in number for number in numbers)


def to_number(cell: str, decimal_comma: bool) -> float:
    """NaN for a missing value. Raises ValueError for text, and for marks that contradict the table's number style."""
    if is_missing(cell):
        return np.nan
    point, grouping = ",." if decimal_comma else ".,"
    text = cell.translate(_TIDY)
    if grouping in text and not re.fullmatch(rf"[+-]?[1-9]\d?\d?([{grouping}]\d{{3}})+([{point}]\d*)?", text):
        raise ValueError(cell)
    return float(text.replace(grouping, "").replace(point, "."))


def to_numbers(cells: Sequence[str], decimal_comma: bool) -> Floats:
    try:
        if not decimal_comma:
            return np.array(cells, dtype=float)
        if "." not in (joined := "\0".join(cells)):
            return np.array(joined.replace(",", ".").split("\0"), dtype=float)
    except ValueError:
        pass
    return np.array([to_number(cell, decimal_comma) for cell in cells])


def _is_comment(line: str) -> bool:
    opening = line.lstrip(' \t"')
    return opening.startswith(_COMMENT_MARKS) and not _SPREADSHEET_ERROR.match(opening)


def _split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split() if separator == " " else line.split(separator)
    try:
        return next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def _choose_separator(lines: list[str]) -> str:
    for separator in _SEPARATORS:
        rows = [_split(line, separator) for line in lines]
        if 2 * sum(len(_trimmed(cells)) > 1 and is_data(cells) for cells in rows) >= len(rows) - 1 > 0:
            return separator
    return _SEPARATORS[0]


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell.strip()), default=0)]


def _usual_width(sample: list[list[str]]) -> int:
    widths = Counter(len(_trimmed(cells)) for cells in sample)
    return max(widths, key=widths.__getitem__, default=1)


def _first_data_line(lines: list[str], separator: str, sample: list[list[str]]) -> int:
    """Headings such as `Time,1,2,3` and titles such as `Rate;256` hold numbers too, but begin with a word."""
    width, wordy = _usual_width(sample), bool(sample) and begins_with_word(sample[len(sample) // 2])
    # A first column that is mostly empty holds markers.
    wordy |= 2 * sum(is_missing(cells[0]) for cells in sample) > len(sample)
    for index, line in enumerate(lines if sample else []):
        cells = _trimmed(_split(line, separator))
        if not _is_comment(line) and 2 * len(cells) > width and is_data(cells) and wordy >= begins_with_word(cells):
            return index
    raise ValueError("it has no rows of numbers")


def _headings(lines: list[str], separator: str, width: int) -> list[str] | None:
    """The last row above the numbers that is wide enough; a comment only if there is no other."""
    plain, comments = [line for line in lines if not _is_comment(line)], [line for line in lines if _is_comment(line)]
    rows = [_trimmed(_split(line, separator)) for line in plain[-20:]]
    # Emotiv's title may be as wide as its table.
    rows = [cells for cells in rows if 2 * len(cells) > width and not cells[0].startswith("title:")]
    rows = [cells for cells in rows if not is_data(cells)] or rows
    if not rows:
        rows = [_trimmed(_split(line.lstrip(" #%/"), separator)) for line in comments[-1:]]
        rows = [cells for cells in rows if len(cells) == width > 1]
    if len(rows) > 1 and all(map(_is_unit, rows[-1])):
        units = rows[-1] + [""] * len(rows[-2])
        rows[-1] = [
            name if is_missing(unit) else f"{name} ({unit.strip(' ()[]')})"
            for name, unit in zip(rows[-2], units, strict=False)
        ]
    return [cell.strip() for cell in rows[-1]] if rows else None


def _is_unit(cell: str) -> bool:
    return bool(
        re.fullmatch(r"[uµμmn]?[vs]|sec|microvolts?|%|m?g|hz|(deg|°)(/s)?|a\.?u\.?|-|", cell.strip(" ()[]").lower())
    )
