"""Cutting a window around each event, once its samples have arrived."""

import bisect
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from bcidesk.arrays import Array
from bcidesk.dsp.path import SignalPath, SignalWindow
from bcidesk.dsp.stream import Chunk
from bcidesk.markers import Event

# Seconds relative to an event.
Span = tuple[float, float]

_LONGEST_PIECE = 4.0


class Epoch(NamedTuple):
    event: Event
    window: SignalWindow


class EpochCutter:
    """Queues events, early or late, until their window is complete."""

    def __init__(self, path: SignalPath, span: Span) -> None:
        self._path = path
        self._before, self._after = (path.spec.samples(seconds) for seconds in span)
        self._waiting: list[Event] = []
        # Where the first waiting event's window ends, once that is known.
        self._due = 0

    def add(self, event: Event) -> None:
        bisect.insort(self._waiting, event, key=lambda waiting: waiting.time)
        self._due = 0

    def next_stop(self) -> int | None:
        """The index at which the next epoch ends, if it is ready to be taken."""
        if not self._waiting or self._due > self._path.produced or self._waiting[0].time > self._path.latest:
            return None
        index = self._path.index_at(self._waiting[0].time)
        self._due = 0 if index is None else index + self._after
        return self._due if self._due <= self._path.produced else None

    def take(self) -> Epoch:
        event = self._waiting.pop(0)
        index = self._path.index_at(event.time)
        if index is None:
            return Epoch(event, no_samples(event))
        return Epoch(event, window_around(self._path, index, self._before, self._after))

    def ready(self) -> Iterator[Epoch]:
        while self.next_stop() is not None:
            yield self.take()

    def unfinished(self) -> list[Epoch]:
        """What is still waiting when the data end."""
        waiting, self._waiting = self._waiting, []
        return [Epoch(event, cut_short(event)) for event in waiting]


def window_around(path: SignalPath, index: int, before: int, after: int) -> SignalWindow:
    """A first cue that comes early gets its decision if half its baseline is there. That half is mirrored."""
    start, stop = index + before, index + after
    if not before / 2 <= start < 0 < stop:
        return path.window(start, stop)
    window = path.window(0, stop)
    if window.samples is None:
        return window
    return window._replace(samples=np.pad(window.samples, ((0, 0), (0, 0), (-start, 0)), mode="reflect"))


def no_samples(event: Event) -> SignalWindow:
    return SignalWindow(None, event.time, problem="there are no samples at its time")


def cut_short(event: Event) -> SignalWindow:
    return SignalWindow(None, event.time, problem="the data end before its window")


def within(values: Array, span: Span) -> Array:
    return (span[0] <= values) & (values <= span[1])


def pieces(chunk: Chunk, rate: float) -> Iterator[Chunk]:
    """A chunk in parts short enough for the signal path to remember their windows."""
    size = max(int(_LONGEST_PIECE * rate), 1)
    for start in range(0, len(chunk.stamps), size):
        yield Chunk(chunk.samples[start : start + size], chunk.stamps[start : start + size])


def cut_epochs(
    path: SignalPath, span: Span, chunks: Iterable[Chunk], events: Iterable[Event], wanted: Callable[[Event], bool]
) -> Iterator[Epoch]:
    """The epochs of a whole recording, in time order, exactly as a live decoder would have got them."""
    cutter = EpochCutter(path, span)
    for event in events:
        path.hear(event)
        if wanted(event):
            cutter.add(event)
    for chunk in chunks:
        for piece in pieces(chunk, path.input_rate):
            path.push(piece)
            yield from cutter.ready()
    yield from cutter.unfinished()
