"""From a stream's own clock to the recorder's, by the offsets measured while recording."""

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.dsp.timeline import in_seconds

# Offsets drift by microseconds; a step this large means that a clock was reset.
_RESET_SECONDS = 1.0
# How far from the nearest offset its drift is followed.
_REACH_SECONDS = 60.0
_UNIX_SECONDS = 1e9


class ClockCorrection:
    """A robust line through the offsets between each two resets."""

    def __init__(self, offsets: list[tuple[int, float, float]]) -> None:
        table = _without_spikes(np.array(offsets, dtype=float).reshape(-1, 3))
        self._places, self._times, values = table.T
        self._needed = bool(values.any())
        resets = np.flatnonzero(np.abs(np.diff(values)) > _RESET_SECONDS) + 1
        self.resets = len(resets)
        self._fitted, self._slopes = np.zeros(len(table)), np.zeros(len(table))
        for part in np.split(np.arange(len(table)), resets) if self._needed else []:
            self._fitted[part], self._slopes[part] = _fit_line(self._times[part], values[part])

    def __call__(self, stamps: Floats, places: Array) -> Floats:
        """`places` says where in the file each stamp lies, since stamps alone may repeat after a reset."""
        stamps = in_seconds(stamps)
        if not self._needed:
            return stamps
        after = np.searchsorted(self._places, places)
        before, after = np.maximum(after - 1, 0), np.minimum(after, len(self._places) - 1)
        nearest = np.where(np.abs(stamps - self._times[before]) <= np.abs(stamps - self._times[after]), before, after)
        since = stamps - self._times[nearest]
        offsets = self._fitted[nearest] + self._slopes[nearest] * np.clip(since, -_REACH_SECONDS, _REACH_SECONDS)
        # Offsets compare LSL's clocks, and say nothing about a program that stamps in Unix time instead.
        return stamps + np.where(since > _UNIX_SECONDS, 0.0, offsets)


def unix_lead(offsets: list[tuple[int, float, float]], places: Array, ends: Floats) -> tuple[float, float] | None:
    """How far a stream's Unix time is ahead of the recorder's clock, and by how much that may be wrong.

    `ends` stamp the last samples of the chunks at `places`. A recorder writes each offset as it measures it, so its
    time lies after the chunk before it in the file, and before the chunk that follows.
    """
    at, times, values = np.array(offsets, dtype=float).reshape(-1, 3).T
    after = np.asarray(np.searchsorted(places, at))
    between = (after > 0) & (after < len(places)) & (times < _UNIX_SECONDS)
    if between.sum() < 2 or ends[0] < _UNIX_SECONDS:
        return None
    after, times = after[between], (times + values)[between]
    least, most = np.percentile(ends[after - 1] - times, 90), np.percentile(ends[after] - times, 10)
    doubt = float(abs(most - least)) / 2
    return (float(least + most) / 2, doubt) if doubt < _RESET_SECONDS / 2 else None


def _without_spikes(table: Floats) -> Floats:
    values = table[:, 2]
    leaps = np.abs(np.diff(values)) > _RESET_SECONDS
    spikes = leaps[:-1] & leaps[1:] & (np.abs(values[2:] - values[:-2]) <= _RESET_SECONDS)
    return np.delete(table, np.flatnonzero(spikes) + 1, axis=0)


def _fit_line(times: Floats, values: Floats) -> tuple[Floats, float]:
    """The median slope between points half the series apart, through the median residual."""
    half = len(times) // 2
    spans, rises = times[half:] - times[: len(times) - half], values[half:] - values[: len(values) - half]
    apart = spans > _RESET_SECONDS
    slope = float(np.median(rises[apart] / spans[apart])) if apart.any() else 0.0
    trend = slope * (times - times[0])
    return trend + np.median(values - trend), slope
