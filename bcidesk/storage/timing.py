"""What a file's time stamps say: where it starts and ends, where it has gaps and how fast it really ran."""

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.dsp.timeline import SHORTEST_GAP
from bcidesk.storage.recording import Recording, Span

_RATE_TOLERANCE = 0.01
_NEIGHBOURHOOD_SECONDS = 2.0
_GAPS_LISTED = 5


def typical_period(indices: Array, stamps: Floats) -> float:
    """Time per sample: a median over long stretches, which neither gaps nor bursts disturb."""
    stride = min(max(len(indices) // 20, 1), 2048)
    return float(np.median((stamps[stride:] - stamps[:-stride]) / (indices[stride:] - indices[:-stride])))


def note_timing(recording: Recording, indices: Array, stamps: Floats) -> None:
    """Fills in start, end, gaps and measured rate from the `stamps` of the samples at `indices`, the first included."""
    last = len(recording.samples) - 1
    if indices[-1] < last:
        indices, stamps = np.append(indices, last), np.append(stamps, recording.samples.read(last, last + 1).stamps)
    recording.start, recording.end = float(stamps[0]), float(stamps.max())
    if len(indices) < 2:
        return
    breaks = _find_breaks(indices, stamps, recording.info.rate)
    recording.gaps = [_locate(recording, indices[point - 1], indices[point]) for point in breaks]
    counts, seconds = (np.delete(np.diff(series), breaks - 1).sum() for series in (indices, stamps))
    recording.measured_rate = float(counts / seconds) if seconds > 0 else None
    recording.warnings += _describe_gaps(recording) + _describe_rate(recording, seconds)


def _find_breaks(indices: Array, stamps: Floats, rate: float) -> Array:
    """Stamps that come in bursts leap too, but only after a break do they stay away from where they were."""
    period = typical_period(indices, stamps) if len(indices) > 4 else 1 / rate
    lateness = stamps - indices * period
    tolerance, reach = max(SHORTEST_GAP, 1.5 / rate), int(_NEIGHBOURHOOD_SECONDS * rate)
    breaks = []
    for point in np.flatnonzero(np.abs(np.diff(lateness)) > tolerance) + 1:
        first, last = np.searchsorted(indices, [indices[point - 1] - reach, indices[point] + reach + 1])
        before, after = lateness[first:point], lateness[point:last]
        if after.min() > before.max() + tolerance or after.max() < before.min() - tolerance:
            breaks.append(point)
    return np.array(breaks, dtype=int)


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
