"""The windows that slide along a recording."""

from collections.abc import Iterator

from bcidesk.dsp.epochs import pieces
from bcidesk.dsp.path import SignalPath, Window
from bcidesk.dsp.spec import SignalSpec
from bcidesk.learn.decoder import tick_stops
from bcidesk.storage.recording import Recording


def sliding_windows(recording: Recording, signal: SignalSpec, seconds: float, stride: int) -> Iterator[Window]:
    """Every `stride`th of the windows that a live decoder would get."""
    path, length, ticks = SignalPath(signal, recording.info), signal.samples(seconds), 0
    for event in recording.events:
        path.hear(event)
    for piece in (piece for chunk in recording.chunks() for piece in pieces(chunk, path.input_rate)):
        before = path.produced
        path.push(piece)
        stops = tick_stops(signal.rate, length, before, path.produced)
        yield from (path.window(stop - length, stop) for stop in stops[-ticks % stride :: stride])
        ticks += len(stops)
