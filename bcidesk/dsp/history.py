"""The recent past of an endless series, addressed by absolute index."""

import numpy as np
from numpy.typing import DTypeLike

from bcidesk.arrays import Array


class History:
    """Keeps at least the last `length` entries, and all of the latest append, along the last axis."""

    def __init__(self, shape: tuple[int, ...], length: int, dtype: DTypeLike = np.float64) -> None:
        self._length = length
        self._buffer = np.zeros((*shape, 2 * length), dtype)
        self.start = 0
        self.stop = 0

    def append(self, entries: Array) -> None:
        count = entries.shape[-1]
        if self.stop - self.start + count > self._buffer.shape[-1]:
            self._make_room(count)
        used = self.stop - self.start
        self._buffer[..., used : used + count] = entries
        self.stop += count

    def view(self, start: int, stop: int) -> Array:
        """Entries start..stop, or those of them that are held. Valid until the next append."""
        start, stop = max(start, self.start), min(stop, self.stop)
        return self._buffer[..., start - self.start : max(stop, start) - self.start]

    def _make_room(self, count: int) -> None:
        kept = self.view(self.stop - self._length, self.stop)
        if self._length + count > self._buffer.shape[-1]:
            self._buffer = np.zeros((*self._buffer.shape[:-1], self._length + count), self._buffer.dtype)
        self._buffer[..., : kept.shape[-1]] = kept
        self.start = self.stop - kept.shape[-1]
