"""A trained model: what it listens to, what it computes and what is known about it."""

from dataclasses import dataclass, field
from typing import Any

from bcidesk.arrays import Floats
from bcidesk.dsp.spec import SignalSpec
from bcidesk.learn.steps.adapted import EvenOdds
from bcidesk.learn.steps.base import Step
from bcidesk.markers import UNKNOWN, Event

DEFAULT_MODEL = "left-right"


@dataclass(frozen=True, eq=False)
class Chain:
    """Windows (trials, bands, channels, samples) to probabilities (trials, classes).

    `span` is in seconds from the event, or from the present for a continuous chain.
    """

    span: tuple[float, float]
    classes: tuple[str, ...]
    features: tuple[Step, ...]
    classifier: tuple[Step, ...]

    @property
    def steps(self) -> tuple[Step, ...]:
        return self.features + self.classifier


@dataclass(frozen=True)
class Card:
    """What a user should know before trusting a model. Accuracies are fractions, measured as `validation` says."""

    pipeline: str = ""
    summary: str = ""
    training_data: str = ""
    credit: str = ""
    simulated: bool = False
    validation: str = ""
    accuracy: float | None = None
    auc: float | None = None
    warnings: tuple[str, ...] = ()
    # Accuracy on smaller caps, as (description, electrodes, accuracy).
    smaller_caps: tuple[tuple[str, int, float], ...] = ()
    # Further results of training, as JSON values.
    details: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Model:
    """`trial` decides on each marker `TRIGGER/CLASS`; `continuous` runs on a sliding window, unaware of cues."""

    name: str
    signal: SignalSpec
    trial: Chain
    continuous: Chain | None = None
    trigger: str = "cue"
    card: Card = field(default_factory=Card)
    # Arrays that deciding does not need: scalp patterns, projections for adaptation.
    extras: dict[str, Floats] = field(default_factory=dict)
    # The SHA-256 of the file it was loaded from.
    digest: str = ""

    @property
    def classes(self) -> tuple[str, ...]:
        return self.trial.classes

    @property
    def is_blank(self) -> bool:
        """Whether its steps know nothing, so that it decides only by what a rule has learned."""
        return any(isinstance(step, EvenOdds) for step in self.trial.steps)

    def is_trial(self, event: Event) -> bool:
        return event.kind == self.trigger and (event.value in self.classes or event.value == UNKNOWN)
