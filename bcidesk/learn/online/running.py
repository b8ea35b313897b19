"""A model's steps at work for one person, on whole windows or on as much of a trial as has happened."""

from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.dsp.spec import SignalSpec
from bcidesk.learn.model import Model
from bcidesk.learn.results import Decision, Probabilities, Result
from bcidesk.learn.steps.base import Step
from bcidesk.learn.steps.sob import BaselineWhitening, RelativeCovariances
from bcidesk.markers import UNKNOWN, Event

if TYPE_CHECKING:
    from bcidesk.dsp.path import SignalWindow

# Steps that look for a wave at a fixed time, which a part of a window says nothing about.
_TIME_LOCKED = ("temporal-filter", "prototypes", "join", "wave-and-power")


class View(NamedTuple):
    """A way of looking at a trial. What comes before `onset`, in seconds from the marker, is baseline.

    Before the trial is over, the rest of the window is filled by repeating what has come since the onset, which keeps
    its rhythms' power. A view of `any_length` gets just the samples so far.
    """

    signal: SignalSpec
    span: tuple[float, float]
    onset: float
    any_length: bool = False


class Sight(NamedTuple):
    """A view's window so far. `weight`, from 0 to 1, is how far log odds computed from it are to be believed."""

    window: "SignalWindow"
    weight: float = 1.0


Look = Callable[[View], Sight]


def view_of(model: Model) -> View:
    (start, stop), steps = model.trial.span, model.trial.steps
    onset = max(start, 0.0)
    for step in steps:
        if isinstance(step, BaselineWhitening | RelativeCovariances):
            first = step.part if isinstance(step, BaselineWhitening) else step.parts[0]
            onset = max(start + first[0] / model.signal.rate, 0.0)
    if any(getattr(step, "kind", "") in _TIME_LOCKED for step in steps):
        onset = stop
    return View(model.signal, (start, stop), onset, bool(steps and getattr(steps[0], "any_length", False)))


class RunningSteps:
    """Steps with the state that they have built up for one person."""

    def __init__(self, steps: Sequence[Step]) -> None:
        self._transforms = [(step.start(), type(step).start is not Step.start) for step in steps]

    def __call__(self, sample: Floats, keep: bool = True) -> Floats:
        """One trial in, one out. Without `keep` it leaves no trace in the steps that remember."""
        trials = sample[np.newaxis]
        for transform, remembers in self._transforms:
            trials = (deepcopy(transform) if remembers and not keep else transform)(trials)
        return trials[0]

    def tidy(self) -> None:
        """Does now what a step has put off, and would else do before its next trial."""
        for transform, _ in self._transforms:
            if tidy := getattr(transform, "tidy", None):
                tidy()

    def weigh(self, sight: Sight, keep: bool = True) -> Floats:
        """For steps that end in probabilities, and a sight that has samples."""
        assert sight.window.samples is not None
        return tempered(self(sight.window.samples, keep), sight.weight)


def tempered(probabilities: Floats, weight: float) -> Floats:
    """With their log odds multiplied by `weight`."""
    if weight == 1:
        return probabilities
    odds = probabilities**weight
    return odds / odds.sum()


def log_odds(probabilities: Floats) -> Floats:
    """Of each class against the classes' geometric mean."""
    logs = np.log(np.maximum(probabilities, 1e-12))
    return logs - logs.mean()


def name_probabilities(classes: Sequence[str], probabilities: Floats) -> Probabilities:
    if not np.isfinite(probabilities).all():
        raise FloatingPointError("the model gave a probability that is not a number")
    return dict(zip(classes, probabilities.tolist(), strict=True))


def decision_on(event: Event, window: "SignalWindow", probabilities: Probabilities) -> Decision:
    label = None if event.value == UNKNOWN else event.value
    return Decision(event.time, window.end, label, probabilities, window.problem, window.bad_channels)


class Judge:
    """Says what one person's trials show. This one is frozen; `adaptation.learner.Learner` learns as it goes."""

    adapts = False
    # How the responses to verdicts are looked at, if they are.
    verdict_view: View | None = None

    def __init__(self, model: Model) -> None:
        self.model = model
        self.view = view_of(model)
        self.views: tuple[View, ...] = (self.view,)
        self._frozen = RunningSteps(model.trial.steps)

    def glance(self, look: Look) -> Floats:
        """The probabilities so far, of a trial whose window has samples. Nothing is remembered."""
        return self._frozen.weigh(look(self.view), keep=False)

    def decide(self, cue: Event, look: Look) -> Iterator[Result]:
        """The decision comes first, so that it can be passed on before anything is learned."""
        yield decision_on(cue, look(self.view).window, self._frozen_verdict(look))

    def _frozen_verdict(self, look: Look) -> Probabilities:
        sight = look(self.view)
        return {} if sight.window.samples is None else name_probabilities(self.model.classes, self._frozen.weigh(sight))

    def wants(self, event: Event) -> bool:
        """Whether a marker that is no trial matters."""
        return False

    def take(self, event: Event, window: "SignalWindow | None" = None) -> list[Result]:
        """A marker that it wants, or the cue of a trial that is about to be judged."""
        return []

    def start_run(self, time: float) -> list[Result]:
        return []

    def end_run(self, time: float) -> list[Result]:
        return []
