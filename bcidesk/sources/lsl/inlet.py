"""One connection to one LSL outlet. No call here waits without a limit."""

from contextlib import suppress
from typing import Any

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from bcidesk.arrays import Floats
from bcidesk.dsp.stream import Chunk
from bcidesk.dsp.timeline import UNIX_MILLISECONDS
from bcidesk.sources.discovery import FoundStream

LSL_ERRORS = (LostError, LslTimeoutError)

_CONNECT_SECONDS = 3.0
_BUFFER_SECONDS = 120
_LARGEST_PULL = 2**19
_MOST_MARKERS = 256
# A new estimate of the clock offset is eased in, so that stamps never run backwards; a larger one is a jump.
_EASING = 1e-3
_JUMP = 0.05


class Inlet:
    """Raises one of `LSL_ERRORS` if the outlet does not answer."""

    def __init__(self, stream: Any) -> None:
        self.found = FoundStream.of(stream)
        self.uid: str = stream.uid()
        self.lost = False
        # Without `recover`, liblsl throws away what it has buffered as soon as the outlet goes.
        self._inlet = pylsl.StreamInlet(stream, max_buflen=_BUFFER_SECONDS, recover=True, as_numpy=True)
        # Unless the description has been fetched, a pull fetches it, and waits for ever if the outlet has gone.
        self.description = self._inlet.info(_CONNECT_SECONDS)
        self._textual = stream.channel_format() == pylsl.cf_string
        rows = _LARGEST_PULL // max(self.found.channels, 1) if self.found.rate > 0 else _MOST_MARKERS
        self._buffer = np.empty((rows, self.found.channels), object if self._textual else self._inlet.np_dtype)
        self._offset: float | None = None
        self._last_stamp = -np.inf
        self._estimate(0.0)

    def open(self) -> bool:
        """Samples are kept from here on. False if the outlet's clock could not be compared with ours."""
        if self.found.rate == 0:
            # The first comparison takes over half a second, in which a marker may come.
            self._inlet.open_stream(_CONNECT_SECONDS)
        self._offset = self._estimate(_CONNECT_SECONDS)
        self._inlet.open_stream(_CONNECT_SECONDS)
        return self._offset is not None

    def pull(self, timeout: float) -> Chunk | None:
        """Whatever has arrived, stamped on the local clock. Texts come as bytes."""
        if self.lost:
            return None
        chunks: list[Chunk] = []
        try:
            # Waiting for one sample and then taking the rest returns at once; asking for a chunk would not.
            if timeout > 0 and not self._inlet.samples_available():
                chunks += self._take(timeout, 1)
            if self._inlet.samples_available():
                chunks += self._take(0.0, len(self._buffer))
        except LostError:
            self.lost = True
        # liblsl has gone over to a restarted outlet by itself, without checking its rate or labels.
        if self._inlet.was_clock_reset():
            self.lost = True
            chunks = [_before_any_break(Chunk.join(chunks))] if self._had_backlog(chunks) else []
        if not chunks:
            return None
        samples, stamps = Chunk.join(chunks)
        self._last_stamp = float(stamps[-1])
        return Chunk(samples, self._corrected(stamps))

    def _had_backlog(self, chunks: list[Chunk]) -> bool:
        return bool(chunks) and abs(chunks[0].stamps[0] - self._last_stamp) < _JUMP

    def _take(self, timeout: float, most: int) -> list[Chunk]:
        samples, stamps = self._inlet.pull_chunk(timeout, most, None if self._textual else self._buffer)
        return [Chunk(samples.copy(), stamps.copy())] if len(stamps) else []

    def _estimate(self, timeout: float) -> float | None:
        """liblsl measures the offset in the background, so this returns at once when `timeout` is zero."""
        with suppress(*LSL_ERRORS):
            return float(self._inlet.time_correction(timeout))
        return None

    def _corrected(self, stamps: Floats) -> Floats:
        # LSL's offset says nothing about such stamps, and is in another unit.
        if stamps[0] > UNIX_MILLISECONDS:
            return stamps
        before = self._offset or 0.0
        target = None if self.lost else self._estimate(0.0)
        if target is None or target == before:
            return stamps + before
        if self.found.rate == 0 or abs(target - before) > _JUMP:
            self._offset = target
            return stamps + target
        reach = _EASING * len(stamps) / self.found.rate
        self._offset = min(max(target, before - reach), before + reach)
        return stamps + before + (self._offset - before) / len(stamps) * np.arange(1, len(stamps) + 1)


def _before_any_break(chunk: Chunk) -> Chunk:
    breaks = np.flatnonzero(np.abs(np.diff(chunk.stamps)) > _JUMP)
    stop = breaks[0] + 1 if len(breaks) else len(chunk.stamps)
    return Chunk(chunk.samples[:stop], chunk.stamps[:stop])
