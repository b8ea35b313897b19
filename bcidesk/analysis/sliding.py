"""Labelled sliding windows, on which a continuous chain is fitted."""

from collections.abc import Iterator

import numpy as np

from bcidesk.analysis.sliding_windows import sliding_windows
from bcidesk.analysis.trials import Trials, gather
from bcidesk.arrays import Array, Floats
from bcidesk.dsp.epochs import Epoch, Span
from bcidesk.learn.examples import Examples
from bcidesk.learn.pipelines.base import REST, Sliding
from bcidesk.learn.pipelines.self_paced import TRUE_REST
from bcidesk.markers import UNKNOWN, Event
from bcidesk.progress import Report, silent
from bcidesk.storage.recording import Recording

# After being told to rest, people take a moment to stop.
_SETTLING_SECONDS = 2.0


def load_windows(trials: Trials, sliding: Sliding, trigger: str, report: Report = silent) -> Examples:
    """From the recordings that `trials` came from, after the chain's label-free steps."""
    signal = trials.examples.signal

    def cut(recording: Recording) -> Iterator[Epoch]:
        labeller = _Labeller(recording, sliding, trigger)
        for window in sliding_windows(recording, signal, sliding.seconds, sliding.stride):
            yield Epoch(Event(window.end, f"{trigger}/{labeller.class_at(window.end)}"), window)

    classes = trials.examples.classes + ((REST, TRUE_REST) if sliding.busy else ())
    steps = sliding.steps if sliding.training_steps is None else sliding.training_steps
    return gather(trials.recordings, cut, steps, classes, signal, report).examples


class _Labeller:
    def __init__(self, recording: Recording, sliding: Sliding, trigger: str) -> None:
        self._sliding = sliding
        self._trials = [event for event in recording.events if event.kind == trigger]
        self._trial_times = np.array([event.time for event in self._trials])
        self._movements = np.array([event.time for event in recording.events if event.kind in (trigger, "other-key")])
        self._phases = [event for event in recording.events if event.kind == "phase"]

    def class_at(self, end: float) -> str:
        assert self._sliding.labelled is not None
        if len(inside := np.flatnonzero(_within(end - self._trial_times, self._sliding.labelled))):
            return self._trials[inside[-1]].value
        if not self._sliding.busy or _within(end - self._movements, self._sliding.busy).any():
            return UNKNOWN
        phase = next((event for event in reversed(self._phases) if event.time <= end), None)
        return TRUE_REST if phase and phase.value == "rest" and end - phase.time >= _SETTLING_SECONDS else REST


def _within(lags: Floats, span: Span) -> Array:
    return (span[0] <= lags) & (lags <= span[1])
