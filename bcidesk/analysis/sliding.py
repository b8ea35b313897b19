"""Labelled sliding windows, on which a continuous chain is fitted."""

from collections.abc import Iterator

import numpy as np

from bcidesk.analysis.trials import Trials, gather
from bcidesk.dsp.epochs import Epoch, pieces
from bcidesk.dsp.path import SignalPath, Window
from bcidesk.dsp.spec import SignalSpec
from bcidesk.learn.decoder import tick_stops
from bcidesk.learn.examples import Examples
from bcidesk.learn.pipelines.base import REST, Sliding
from bcidesk.markers import UNKNOWN, Event
from bcidesk.progress import Report, silent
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


def load_windows(trials: Trials, sliding: Sliding, trigger: str, report: Report = silent) -> Examples:
    """From the recordings that `trials` came from, after the chain's label-free steps."""
    assert sliding.labelled is not None
    (start, stop), signal = sliding.labelled, trials.examples.signal

    def cut(recording: Recording) -> Iterator[Epoch]:
        events = [event for event in recording.events if event.kind == trigger]
        times = np.array([event.time for event in events])
        for window in sliding_windows(recording, signal, sliding.seconds, sliding.stride):
            lags, name = window.end - times, UNKNOWN
            if len(inside := np.flatnonzero((start <= lags) & (lags <= stop))):
                name = events[inside[-1]].value
            elif sliding.busy and not ((sliding.busy[0] <= lags) & (lags <= sliding.busy[1])).any():
                name = REST
            yield Epoch(Event(window.end, f"{trigger}/{name}"), window)

    classes = trials.examples.classes + ((REST,) if sliding.busy else ())
    steps = sliding.steps if sliding.training_steps is None else sliding.training_steps
    return gather(trials.recordings, cut, steps, classes, signal, report).examples
