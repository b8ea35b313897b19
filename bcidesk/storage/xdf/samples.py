"""Reading a scanned stream's samples on demand. The file is open only during a read, and never for writing."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.dsp.stream import Chunk
from bcidesk.errors import BcideskError
from bcidesk.storage.timing import without_strays
from bcidesk.storage.xdf import decode
from bcidesk.storage.xdf.clocks import ClockCorrection
from bcidesk.storage.xdf.streams import Stream

_TEXT_CHUNKS_AT_ONCE = 1000


class XdfSamples:
    """A numeric stream, with its stamps on the recorder's clock."""

    def __init__(self, path: Path, stream: Stream) -> None:
        self._path, self._stream = path.resolve(), stream
        self.clock = ClockCorrection(stream.offsets)
        # The index of each chunk's first sample, and then the total.
        self.firsts = np.concatenate([[0], np.cumsum(stream.counts, dtype=np.int64)])
        self._deduce_first_stamps()
        self.strays = self._mend_first_stamps()
        self.first_stamps = self.clock(np.asarray(stream.stamps), np.asarray(stream.starts))

    def __len__(self) -> int:
        return int(self.firsts[-1])

    def read(self, start: int, stop: int) -> Chunk:
        start, stop = max(start, 0), min(stop, len(self))
        if start >= stop:
            return Chunk(np.empty((0, self._stream.channels), decode.value_dtype(self._stream)), np.empty(0))
        first = int(np.searchsorted(self.firsts, start, side="right")) - 1
        last = int(np.searchsorted(self.firsts, stop))
        values, stamps = self._decode(first, last)
        stamps = self._without_strays(stamps, last)
        places = np.repeat(self._stream.starts[first:last], self._stream.counts[first:last])
        wanted = slice(start - self.firsts[first], stop - self.firsts[first])
        return Chunk(values[wanted], self.clock(stamps[wanted], places[wanted]))

    def index_at(self, time: float) -> int:
        reached = self.first_stamps >= time
        after = int(reached.argmax()) if reached.any() else len(reached)
        start = int(self.firsts[max(after - 1, 0)])
        stamps = self.read(start, int(self.firsts[after])).stamps
        return start + int(np.searchsorted(np.maximum.accumulate(stamps), time))

    def damaged_stamps(self) -> Floats:
        """The times of the samples that were overwritten."""
        found: list[Floats] = [np.empty(0)]
        for chunk in np.flatnonzero(np.isin(self._stream.starts, self._stream.suspects)):
            values, stamps = self.read(int(self.firsts[chunk]), int(self.firsts[chunk + 1]))
            found.append(stamps[np.isnan(values).all(axis=1)])
        return np.concatenate(found)

    def _without_strays(self, stamps: Floats, following: int) -> Floats:
        """The next chunk's first stamp shows whether the last of these is a stray."""
        if not self._stream.rate:
            return stamps
        return without_strays(np.append(stamps, self._stream.stamps[following : following + 1]), False)[: len(stamps)]

    def _mend_first_stamps(self) -> int:
        """Returns how many were strays. Those that are deduced from a stray go with it."""
        stream, mended = self._stream, 0
        if not stream.rate or len(self) < 4:
            return 0
        firsts = np.asarray(stream.stamps).copy()
        # A stray shows among its neighbours' first stamps, but for the chunks at either end.
        apart = set(np.flatnonzero(without_strays(firsts, False) != firsts).tolist())
        for chunk in sorted(apart | ({0, 1, len(firsts) - 1} & set(range(len(firsts))))):
            first, last = max(chunk - 1, 0), min(chunk + 2, len(firsts))
            stamps, row = self._decode(first, last)[1], int(self.firsts[chunk] - self.firsts[first])
            sound = without_strays(stamps, chunk in (0, len(firsts) - 1))[row]
            if sound == stamps[row] and chunk in apart:
                sound = stamps[row - 1] + stream.period
            mended += bool(sound != stamps[row])
            stream.stamps[chunk] = sound
        return mended

    def _decode(self, first: int, last: int) -> tuple[Array, Floats]:
        stream = self._stream
        contents, counts = list(_contents(self._path, stream, range(first, last))), stream.counts[first:last]
        if sum(map(len, contents)) == sum(counts) * (9 + stream.width):
            values, stamps = decode.numbers(b"".join(contents), sum(counts), stream)
        else:
            parts = [decode.numbers(content, count, stream) for content, count in zip(contents, counts, strict=True)]
            values, stamps = (np.concatenate(column) for column in zip(*parts, strict=True))
        stamps[self.firsts[first:last] - self.firsts[first]] = stream.stamps[first:last]
        return values, decode.deduce(stamps, stream.stamps[first], stream.period)

    def _deduce_first_stamps(self) -> None:
        stream = self._stream
        for chunk in np.flatnonzero(np.isnan(stream.stamps)).tolist():
            stream.stamps[chunk] = (self._decode(chunk - 1, chunk)[1][-1] if chunk else 0.0) + stream.period


def read_texts(path: Path, stream: Stream, chunks: Sequence[int] | None = None) -> Iterator[tuple[float, list[str]]]:
    """(time, one text for each channel) for the samples of a text stream's `chunks`, or of all, a few at a time."""
    chunks = range(len(stream.starts)) if chunks is None else chunks
    correct, previous = ClockCorrection(stream.offsets), 0.0
    for first in range(0, len(chunks), _TEXT_CHUNKS_AT_ONCE):
        batch = chunks[first : first + _TEXT_CHUNKS_AT_ONCE]
        stamps, places, values = [], [], []
        for chunk, content in zip(batch, _contents(path, stream, batch), strict=True):
            for stamp, texts in decode.texts(content, stream.counts[chunk], stream.channels):
                previous = previous + stream.period if math.isnan(stamp) else stamp
                stamps.append(previous)
                places.append(stream.starts[chunk])
                values.append(texts)
        yield from zip(correct(np.array(stamps), np.array(places)).tolist(), values, strict=True)


def _contents(path: Path, stream: Stream, chunks: Iterable[int]) -> Iterator[bytes]:
    with path.open("rb", buffering=0) as file:
        for chunk in chunks:
            file.seek(stream.starts[chunk])
            content = file.read(stream.sizes[chunk])
            if len(content) != stream.sizes[chunk]:
                raise BcideskError(f"{path} has become shorter since it was opened. Open it again.")
            yield content
