"""Labelled sliding windows, on which a continuous chain is fitted."""

from collections.abc import Iterator

import numpy as np

from bcidesk.analysis.sliding_windows import sliding_windows
from bcidesk.analysis.trials import Trials, gather
from bcidesk.dsp.epochs import Epoch
from bcidesk.learn.examples import Examples
from bcidesk.learn.pipelines.base import REST, Sliding
from bcidesk.markers import UNKNOWN, Event
from bcidesk.progress import Report, silent
from bcidesk.storage.recording import Recording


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
