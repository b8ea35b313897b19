"""What a file's time stamps say: where it starts and ends, where it has gaps and how fast it really ran."""

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.dsp.timeline import SHORTEST_GAP
from bcidesk.storage.recording import Recording, Span

_RATE_TOLERANCE = 0.01
_NEIGHBOURHOOD_SECONDS = 2.0
_GAPS_LISTED = 5
_LONGEST_BURST_SECONDS = 1.5
# The share of samples with less than half a period before them that makes stamps uneven.
_HURRIED = 0.1
# A step of this many periods is no jitter.
_LEAP = 50
_STRAY_SECONDS = 1.0
# A first or last sample that is this far from all others has a stray stamp.
_LONELY_SECONDS = 60.0


def typical_period(indices: Array, stamps: Floats) -> float:
    """Time per sample: a median over long stretches, which neither gaps nor bursts disturb."""
    stride = min(max(len(indices) // 20, 1), 2048)
    return float(np.median((stamps[stride:] - stamps[:-stride]) / (indices[stride:] - indices[:-stride])))


def true_period(stamps: Floats) -> float:
    """Seconds per sample, from a stamp for each. Of a burst only the last counts: it alone was stamped on time."""
    indices = _burst_ends(stamps)
    if indices is None:
        steps = np.diff(stamps)
        unbroken = np.abs(steps) <= _LEAP * np.median(steps)
        # Trials that were saved without the time between them leave no long stretch to measure.
        if 1 < np.count_nonzero(~unbroken) < len(steps) / _LEAP:
            return float(steps[unbroken].mean())
        return typical_period(np.arange(len(stamps)), stamps)
    period = typical_period(indices, stamps[indices])
    if not period > 0:
        return period
    parts = np.split(indices, _find_breaks(indices, stamps[indices], 1 / period))
    return _slope(max(parts, key=len), stamps) or period


def even_stamps(stamps: Floats, rate: float) -> Floats:
    """Stamps that come in bursts, spread evenly between their gaps. Any others are returned as they are."""
    ends = _burst_ends(stamps, rate)
    if ends is None:
        return stamps
    breaks, even = _find_breaks(ends, stamps[ends], rate), np.empty(len(stamps))
    segments = np.split(np.arange(len(stamps)), ends[breaks - 1] + 1)
    for rows, known in zip(segments, np.split(ends, breaks), strict=True):
        period = _slope(known, stamps) or 1 / rate
        # In a short stretch, a little jitter looks like another rate.
        if abs(period - 1 / rate) * (known[-1] - known[0]) < SHORTEST_GAP:
            period = 1 / rate
        even[rows] = rows * period + np.median(stamps[rows] - rows * period)
    return even


def without_strays(stamps: Floats, whole: bool = True) -> Floats:
    """A lone stamp that lies far from both its neighbours, and not between them, is put beside the later one.

    If the stamps are a `whole` recording's, its first and last are judged too.
    """
    steps = np.diff(stamps)
    if len(stamps) < 4 or np.abs(steps).max() <= _STRAY_SECONDS:
        return stamps
    step, mended = max(float(np.median(steps)), 0.0), stamps.copy()
    before, after = steps[:-1], steps[1:]
    apart = np.minimum(np.abs(before), np.abs(after)) > _STRAY_SECONDS + step
    strays = np.flatnonzero(apart & (before * after < 0) & (before + after > -_STRAY_SECONDS)) + 1
    # The neighbour of a stray may look like one, but leaps less.
    leaps = np.concatenate([[0], np.minimum(np.abs(before), np.abs(after)), [0]])
    strays = strays[(leaps[strays] >= leaps[strays - 1]) & (leaps[strays] >= leaps[strays + 1])]
    mended[strays] = stamps[strays + 1] - step
    for end, inner, sign in ((0, 1, 1), (-1, -2, -1)) if whole else ():
        if not -_STRAY_SECONDS <= sign * (mended[inner] - mended[end]) <= _LONELY_SECONDS + step:
            mended[end] = mended[inner] - sign * step
    return mended


def _burst_ends(stamps: Floats, rate: float | None = None) -> Array | None:
    """The samples before each wait. None unless many are stamped right after their neighbour."""
    steps = np.abs(np.diff(stamps))
    if len(steps) < 8:
        return None
    # Gaps are rare or long, so a mean in which they count for little is about the period.
    usual = np.minimum(steps, min(np.sort(steps)[-2 - len(steps) // 5000], _LONGEST_BURST_SECONDS)).mean()
    ends, within = np.flatnonzero(steps > usual), float(np.median(steps))
    if len(ends) < 2 or (steps < usual / 2).mean() < _HURRIED:
        return None
    # Evenly stamped trials with pauses between them are no bursts.
    if within > 0 and np.isclose(steps, within, rtol=0.3, atol=0).mean() > 0.98:
        on_time = abs(within * rate - 1) < 0.3 if rate else within > usual / 3
        if on_time or np.median(steps[ends]) > _LONGEST_BURST_SECONDS:
            return None
    return ends


def _slope(indices: Array, stamps: Floats) -> float:
    """Zero if there is none, or it does not rise."""
    return max(float(np.polyfit(indices, stamps[indices] - stamps[indices[0]], 1)[0]), 0.0) if len(indices) > 1 else 0.0


def note_timing(recording: Recording, indices: Array, stamps: Floats) -> None:
    """Fills in start, end, gaps and measured rate from the `stamps` of the samples at `indices`, the first included."""
    last = len(recording.samples) - 1
    if indices[-1] < last:
        indices, stamps = np.append(indices, last), np.append(stamps, recording.samples.read(last, last + 1).stamps)
    recording.start, recording.end = float(stamps[0]), float(stamps.max())
    if len(indices) < 2:
        return
    breaks = _find_breaks(indices, stamps, recording.info.rate)
    breaks = breaks[[not _is_burst(recording, int(indices[point - 1]), int(indices[point])) for point in breaks]]
    recording.gaps = [_locate(recording, indices[point - 1], indices[point]) for point in breaks]
    counts, seconds = (np.delete(np.diff(series), breaks - 1).sum() for series in (indices, stamps))
    recording.measured_rate = float(counts / seconds) if seconds > 0 else None
    recording.warnings += _describe_gaps(recording) + _describe_rate(recording, seconds)


def _find_breaks(indices: Array, stamps: Floats, rate: float) -> Array:
    """Stamps that come in bursts leap too, but only after a break do they stay away from where they were."""
    period = typical_period(indices, stamps) if len(indices) > 4 else 1 / rate
    # Among many gaps, long stretches say nothing about the rate, and single steps more.
    if period > 1.2 / rate and np.isclose(np.diff(stamps) / np.diff(indices), 1 / rate, rtol=0.3).mean() > 0.8:
        period = 1 / rate
    lateness = stamps - indices * period
    tolerance, reach = max(SHORTEST_GAP, 1.5 / rate), int(_NEIGHBOURHOOD_SECONDS * rate)
    breaks = []
    for point in np.flatnonzero(np.abs(np.diff(lateness)) > tolerance) + 1:
        first, last = np.searchsorted(indices, [indices[point - 1] - reach, indices[point] + reach + 1])
        before, after = lateness[first:point], lateness[point : max(last, point + 1)]
        if after.min() > before.max() + tolerance or after.max() < before.min() - tolerance:
            breaks.append(point)
    return np.array(breaks, dtype=int)


def _is_burst(recording: Recording, first: int, last: int) -> bool:
    """Seen through a few of their stamps, bursts can look like a gap. All the stamps around it tell."""
    reach = int(_NEIGHBOURHOOD_SECONDS * recording.info.rate)
    stamps = recording.samples.read(first - reach, last + reach).stamps
    ends = _burst_ends(stamps, recording.info.rate)
    return ends is not None and not len(_find_breaks(ends, stamps[ends], recording.info.rate))


def _locate(recording: Recording, first: int, last: int) -> Span:
    stamps = recording.samples.read(int(first), int(last) + 1).stamps
    step = int(np.abs(np.diff(stamps)).argmax())
    return float(stamps[step]), float(stamps[step + 1])


def _describe_gaps(recording: Recording) -> list[str]:
    texts = [
        f"There is a gap of {stop - start:.2f} s at {start - recording.start:.1f} s; trials across it are dropped."
        if stop > start
        else f"The time stamps jump back by {start - stop:.2f} s at {start - recording.start:.1f} s; "
        "markers after that may be misplaced."
        for start, stop in recording.gaps[:_GAPS_LISTED]
    ]
    more = len(recording.gaps) - _GAPS_LISTED
    return texts + ([f"There are {len(recording.gaps)} gaps in all."] if more > 0 else [])


def _describe_rate(recording: Recording, seconds: float) -> list[str]:
    measured, nominal = recording.measured_rate, recording.info.rate
    # In a short file, a little jitter looks like another rate.
    if measured is None or abs(measured / nominal - 1) <= max(_RATE_TOLERANCE, SHORTEST_GAP / seconds):
        return []
    return [f"The time stamps give {measured:.1f} samples a second, not the nominal {nominal:g}."]
