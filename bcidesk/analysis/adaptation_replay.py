"""One person's trials, cut once, so that many ways of adapting can be tried on them quickly."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.dsp.epochs import Epoch, cut_epochs
from bcidesk.dsp.path import SignalPath
from bcidesk.learn.adaptation.head import find_head
from bcidesk.learn.adaptation.learner import Learner
from bcidesk.learn.adaptation.order import Item
from bcidesk.learn.adaptation.plan import AdaptPlan
from bcidesk.learn.adaptation.settings import ERROR_KEY, VERDICT
from bcidesk.learn.model import Model
from bcidesk.learn.results import Decision, Result
from bcidesk.learn.running import RunningChain, decision_on
from bcidesk.learn.steps.base import Step, Transform, start_all
from bcidesk.markers import Event
from bcidesk.storage.recording import Recording


@dataclass(frozen=True, eq=False)
class _Remembered(Step):
    """Stands in for the steps that extract features, by giving what they gave before, one trial at a time."""

    features: tuple[Floats, ...]

    def start(self) -> Transform:
        remaining = iter(self.features)
        return lambda window: next(remaining)


class PersonReplay:
    """Gives the decisions that `decode` would, except that the experimenter's freezes and resets are left out."""

    def __init__(self, recordings: Sequence[Recording], model: Model, detector: Model | None = None) -> None:
        self._model, self._recordings = model, recordings
        self._trials = [_cut(recording, model, model.is_trial) for recording in recordings]
        self._verdicts = [_cut(recording, detector, _is_verdict) if detector else [] for recording in recordings]
        self._quick = self._with_remembered_features()

    def frozen(self) -> Array:
        """Whether each scored trial is decided correctly without adaptation."""
        chain = RunningChain(self._quick.trial)
        return _scored([decision_on(epoch, chain(epoch.window)) for run in self._trials for epoch in run])

    def adapted(self, plan: AdaptPlan) -> Array:
        learner = Learner(self._model if plan.settings.rule == "dsa" else self._quick, plan, self._quick.trial)
        results: list[Result] = []
        for recording, trials, verdicts in zip(self._recordings, self._trials, self._verdicts, strict=True):
            others: list[Item] = [(event, None) for event in recording.events if _is_for_key(event)]
            wanted = [item for item in (verdicts if plan.detector else others) if learner.wants(item[0])]
            for event, window in sorted([*trials, *wanted], key=lambda item: item[0]):
                results += learner.take(event, window)
            learner.end_run(recording.end)
        return _scored(results)

    def _with_remembered_features(self) -> Model:
        chain, head = self._model.trial, find_head(self._model.trial)
        if head is None:
            return self._model
        extract = start_all(head.before)
        windows = (window.samples for run in self._trials for _, window in run if window.samples is not None)
        remembered = _Remembered(tuple(extract(window[np.newaxis]) for window in windows))
        quick = replace(chain, features=(remembered,), classifier=chain.steps[len(head.before) :])
        return replace(self._model, trial=quick)


def _is_verdict(event: Event) -> bool:
    return event.kind == VERDICT


def _is_for_key(event: Event) -> bool:
    return _is_verdict(event) or event.label == ERROR_KEY


def _cut(recording: Recording, model: Model, wanted: Callable[[Event], bool]) -> list[Epoch]:
    path = SignalPath(model.signal, recording.info)
    return list(cut_epochs(path, model.trial.span, recording.chunks(), recording.events, wanted))


def _scored(results: Sequence[Result]) -> Array:
    return np.array([r.correct for r in results if isinstance(r, Decision) and r.correct is not None], bool)
