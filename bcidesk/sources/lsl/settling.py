"""A stream's first moments: its samples are held back until they have shown what the description does not say."""

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.dsp.stream import Chunk
from bcidesk.dsp.timeline import UNIX_MILLISECONDS

SETTLING_SECONDS = 0.5
# Stamps further than this from their arrival are on another clock.
_AHEAD_SECONDS, _BEHIND_SECONDS = 1.0, 3.0
_LONGEST_CHUNK_SECONDS = 1.0
_STAMP_UNITS = (1.0, 1e-3, 1e-6, 1e-9)


class Settling:
    """Stamps on another clock can only be tied to their arrival, and one arrival is no guide: it may be late, or
    only the beginning of a chunk. The least delay among half a second of them is.
    """

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self.start_afresh()

    def start_afresh(self) -> None:
        self._held: list[tuple[float, Chunk]] = []
        self._unit = 1.0
        self._settled = False
        # The latest stamp, as it came and in seconds.
        self._last = (np.nan, np.nan)

    def hold(self, chunk: Chunk | None, now: float) -> None:
        if chunk is not None:
            self._held.append((now, chunk))

    def has_enough(self, now: float) -> bool:
        return bool(self._held) and now - self._held[0][0] >= SETTLING_SECONDS

    @property
    def samples(self) -> Array | None:
        return np.concatenate([chunk.samples for _, chunk in self._held]) if self._held else None

    def __call__(self, chunk: Chunk | None, now: float) -> tuple[Chunk | None, float | None]:
        """What can be passed on, in seconds. The first time also when it would have come at the least delay."""
        if self._settled:
            if chunk is None or self._unit == 1:
                return chunk, None
            return Chunk(chunk.samples, self._in_seconds(chunk.stamps)), None
        self.hold(chunk, now)
        if not self._held:
            return None, None
        arrival, (_, stamps) = self._held[0]
        on_our_clock = -_AHEAD_SECONDS < arrival - stamps[-1] < _BEHIND_SECONDS
        if not on_our_clock and not self.has_enough(now):
            return None, None
        held, self._held, self._settled = self._held, [], True
        samples, stamps = Chunk.join([chunk for _, chunk in held])
        if on_our_clock or not np.isfinite(stamps).all():
            return Chunk(samples, stamps), None
        self._unit = self._find_unit(stamps)
        stamps = stamps if self._unit == 1 else self._in_seconds(stamps)
        lasts = np.cumsum([len(chunk.stamps) for _, chunk in held]) - 1
        delay = np.min([arrival for arrival, _ in held] - stamps[lasts])
        return Chunk(samples, stamps), float(stamps[-1] + delay)

    def _find_unit(self, stamps: Floats) -> float:
        period = (stamps[-1] - stamps[0]) / max(len(stamps) - 1, 1)
        units = _STAMP_UNITS[1:] if stamps[0] > UNIX_MILLISECONDS else _STAMP_UNITS
        return min(units, key=lambda unit: abs(np.log(period * unit * self._rate))) if period > 0 else units[0]

    def _in_seconds(self, stamps: Floats) -> Floats:
        """Programs may stamp only a chunk's last sample, and LSL then counts back in seconds whatever the unit.

        A chunk may not have come whole yet, so its samples are counted on from the end of the chunk before.
        """
        period, rows = 1 / self._rate, np.arange(len(stamps))
        before = np.concatenate([[self._last[0]], stamps[:-1]])
        starts = ~(np.abs(stamps - before) < 2 * period + 1e-3)
        follows = np.abs(stamps - before) * self._unit < _LONGEST_CHUNK_SECONDS
        lengths = np.zeros(len(stamps))
        lengths[starts] = np.diff(np.append(np.flatnonzero(starts), len(stamps)))
        origins = np.where(follows, before * self._unit + period, stamps * self._unit - (lengths - 1) * period)
        origins[0] = origins[0] if starts[0] else self._last[1] + period
        first = np.maximum.accumulate(np.where(starts, rows, 0))
        seconds = origins[first] + (rows - first) * period
        self._last = float(stamps[-1]), float(seconds[-1])
        return seconds
