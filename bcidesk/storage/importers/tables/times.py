"""The time column of a table: its unit, and the rate that it implies."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.storage.timing import true_period

_TIME_HEADING = re.compile(
    r"(?:(?:lsl|unix|original|elapsed|local|system|date)[\s_.-]*)?(?:time[\s_-]*(?:stamps?)?s?|t|zeit|temps|tiempo|tijd)"
    r"(?:[\s_/:-]+(?P<unit>.*))?|(?P<alone>seconds?|secs?|ms|milliseconds?)"
)
_SECONDS = {"s": 1.0, "sec": 1.0, "second": 1.0, "ms": 1e-3, "msec": 1e-3, "millisecond": 1e-3}
_SECONDS |= {"us": 1e-6, "µs": 1e-6, "μs": 1e-6, "microsecond": 1e-6, "ns": 1e-9}
_STATED_RATE = re.compile(
    r"(?:sampl(?:e|ing)[\s_]*(?:rate|freq\w*)?|\bs?rate|\bfs)\s*(?:\(hz\))?[\s=:;,]+(?:eeg_)?(\d+(?:\.\d+)?)(?![\d.]*\s*k)"
    r"|time:(\d+(?:\.\d+)?)hz"
)
_USUAL_RATES = np.array(
    [100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200, 2000, 2048, 4096, 8192, 16384]
)
_CLOCK = re.compile(r"(?:(.*?)[ T]+)?(?:(\d{1,2}):)?(\d{1,2}):(\d\d(?:[.,]\d+)?)\s*([ap]m)?", re.IGNORECASE)
_DAY = 86400


def is_time_heading(heading: str) -> bool:
    return bool(_TIME_HEADING.fullmatch(heading.lower()))


def stated_rate(notes: str) -> float | None:
    """From a comment or heading such as OpenBCI's `%Sample Rate = 250 Hz`."""
    found = _STATED_RATE.search(notes.lower())
    return (float(found[1] or found[2]) or None) if found else None


def clock_times(cells: Sequence[str]) -> Floats:
    """Seconds from dates or times of day; NaN for a few that are neither. Raises ValueError if there are many."""
    try:
        moments = [datetime.fromisoformat(cell.strip()) for cell in cells]
        return np.array([moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() for moment in moments])
    except ValueError:
        # Dates such as 01/02/2024 are ambiguous, and are not needed: only midnight matters.
        # A spreadsheet may have cut the times down to minutes and seconds.
        times = np.array([_time_of_day(cell) for cell in cells])
    known = np.isfinite(times)
    if wrong := [cell for cell, sound in zip(cells, known, strict=True) if not sound and cell.strip()][2:]:
        raise ValueError(f"{wrong[0][:40]!r} in its time column is not a time")
    colons = cells[known.argmax()].count(":")
    times[[cell.count(":") != colons for cell in cells]] = np.nan
    known = np.isfinite(times)
    times[known] = np.unwrap(times[known], period=_DAY if colons > 1 else 3600)
    return times


def counted_steps(counter: Floats) -> Floats:
    """For each row, how many samples it lies after the one before: more than one where the counter skips."""
    steps = np.diff(counter, prepend=np.nan)
    usual = np.median(steps[1:]) if len(steps) > 1 else 0.0
    if not usual > 0 or (steps == usual).mean() < 0.95:
        return np.ones(len(counter))
    # One wrong number leaps there and back.
    skips = (steps > usual) & (np.append(steps[1:], 0) == usual) & (np.append(0, steps[:-1]) > 0)
    return np.where(skips, np.ceil(steps / usual), 1.0)


def seconds_per_unit(times: Floats, heading: str, unit: str, rate: float | None) -> float | None:
    """None if the column does not advance, or might as well count samples."""
    period = true_period(times) if len(times) > 1 else 0.0
    if not 1e-9 < period < 1e12:
        return None
    if factor := _declared_unit(heading, unit):
        return factor
    factors = np.array([1.0, 1e-3, 1e-6, 1e-9])
    if rate:
        factor = float(factors[np.abs(np.log(period * factors * rate)).argmin()])
        return None if period == 1 and factor * rate != 1 else factor
    # The first unit that gives five samples a second or more.
    return None if period == 1 and times[0] < 1e11 else float(factors[(period * factors < 0.2).argmax()])


def nominal_rate(stamps: Floats, likely: Sequence[float] = ()) -> float:
    """A `likely` rate that the stamps are within 7% of, a usual one within 1%, or else what they give."""
    if len(stamps) < 2 or not (period := true_period(stamps)) > 0:
        raise ValueError("its times do not advance")
    measured = 1 / period
    if likely and abs(measured / (nearest := min(likely, key=lambda rate: abs(rate - measured))) - 1) < 0.07:
        return float(nearest)
    nearest = float(_USUAL_RATES[np.abs(_USUAL_RATES - measured).argmin()])
    return nearest if abs(measured / nearest - 1) < 0.01 else float(f"{measured:.5g}")


def _declared_unit(heading: str, unit: str) -> float | None:
    found = _TIME_HEADING.fullmatch(heading.lower())
    word = unit.lower() or (found and (found["unit"] or found["alone"])) or ""
    return _SECONDS.get(word) or _SECONDS.get(word.removesuffix("s"))


def _time_of_day(cell: str) -> float:
    found = _CLOCK.fullmatch(cell.strip())
    if not found:
        return np.nan
    hours = int(found[2] or 0)
    if found[5]:
        hours = hours % 12 + (12 if found[5].lower() == "pm" else 0)
    return 3600 * hours + 60 * int(found[3]) + float(found[4].replace(",", "."))
