"""A stream's first moments: its samples are held back until they have shown what the description does not say."""

import numpy as np

from bcidesk.arrays import Array
from bcidesk.dsp.stream import Chunk

SETTLING_SECONDS = 0.5
# Stamps further than this from their arrival are on another clock.
_AHEAD_SECONDS, _BEHIND_SECONDS = 1.0, 3.0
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
            return chunk if chunk is None or self._unit == 1 else Chunk(chunk.samples, chunk.stamps * self._unit), None
        self.hold(chunk, now)
        if not self._held:
            return None, None
        arrival, (_, stamps) = self._held[0]
        on_our_clock = -_AHEAD_SECONDS < arrival - stamps[-1] < _BEHIND_SECONDS
        if not on_our_clock and not self.has_enough(now):
            return None, None
        samples, stamps = Chunk.join([chunk for _, chunk in self._held])
        if not on_our_clock and len(stamps) > 1 and (period := (stamps[-1] - stamps[0]) / (len(stamps) - 1)) > 0:
            self._unit = min(_STAMP_UNITS, key=lambda unit: abs(np.log(period * unit * self._rate)))
        delay = min(arrival - chunk.stamps[-1] * self._unit for arrival, chunk in self._held)
        self._held, self._settled, stamps = [], True, stamps * self._unit
        return Chunk(samples, stamps), None if on_our_clock or not np.isfinite(delay) else float(stamps[-1] + delay)
