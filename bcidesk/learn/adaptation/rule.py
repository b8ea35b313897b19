"""What every way of adapting is given, and what it must offer."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.dsp.spec import SignalSpec
from bcidesk.learn.model import Card, Model
from bcidesk.learn.online.running import Look, View, view_of
from bcidesk.learn.results import Record
from bcidesk.learn.steps.base import Step

if TYPE_CHECKING:
    from bcidesk.learn.adaptation.settings import AdaptSettings

FREEZE, RESUME, RESET = "adapt/freeze", "adapt/resume", "adapt/reset"
# Tells a rule that only gathers trials to learn from them now.
FIT = "adapt/fit"
# The key that reports a wrong verdict, and the kind of marker that names the class shown.
ERROR_KEY = "key/error"
VERDICT = "verdict"

# The last so many seconds of a signal path, or None if they are spoilt.
Recent = Callable[[SignalSpec, float], Floats | None]


@dataclass(frozen=True, eq=False)
class JudgedTrial:
    """One judged trial: the `features` that a rule learns from, and the `probabilities` (classes,)."""

    features: Floats
    probabilities: Floats


class Lesson(NamedTuple):
    """What an error signal says about a trial.

    `belief` (classes,) weighs the classes before the features are seen. `detected` is whether the signal, against its
    threshold, calls the class that was `shown` an error.
    """

    belief: Floats
    shown: int | None = None
    detected: bool = False

    @classmethod
    def nothing(cls, classes: int) -> "Lesson":
        return cls(np.full(classes, 1 / classes))

    @classmethod
    def of_error(cls, classes: int, shown: int, error: float, detected: bool) -> "Lesson":
        belief = np.full(classes, error / (classes - 1))
        belief[shown] = 1 - error
        return cls(belief, shown, detected)


class Learning:
    """A model that changes as it works for one person. `views` are all its ways of looking at a trial."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.view = view_of(model)
        self.views: tuple[View, ...] = (self.view,)
        self.updates = 0

    def judge(self, look: Look, keep: bool) -> JudgedTrial:
        """Called only if the window of `view` has samples. Without `keep` it is a glance, which changes nothing."""
        raise NotImplementedError

    def update(self, trial: JudgedTrial, lesson: Lesson) -> str:
        """Learn from a trial that has been decided. Gives the reason if it learned nothing, and else ''."""
        raise NotImplementedError

    def reset(self) -> None:
        """Forgets what was learned. Running references in the model's own steps carry on."""
        raise NotImplementedError

    def as_model(self, name: str, simulated: bool) -> Model:
        raise NotImplementedError

    def review(self, trial: JudgedTrial, cued: int, look: Look) -> Record | None:
        """A log entry on how the person is doing. It is told the cue under any signal, so it may change no decision."""
        return None

    def fit(self) -> Record | None:
        """At the marker `FIT`. Gives a log entry."""
        return None

    def improve(self, probabilities: Floats) -> Floats:
        """The cue-free output, with what was learned. It must be quick."""
        return probabilities

    def follow(self, recent: Recent) -> None:
        """Called after each cue-free output has gone out: the time for slow work."""

    @property
    def change(self) -> dict[str, float]:
        """How far it has moved from where it began."""
        return {}

    def adapted_card(self, settings: "AdaptSettings", simulated: bool) -> Card:
        """What was measured of the trained model no longer holds, and is left out."""
        card = self.model.card
        return Card(
            pipeline=card.pipeline,
            summary=f"{self.model.name} after {self.updates} updates by {settings.describe()}.",
            training_data=card.training_data,
            credit=card.credit,
            simulated=simulated or card.simulated,
            validation="Not validated since it adapted.",
            warnings=card.warnings,
            details={"adapted_from": self.model.digest, "adapt": settings.model_dump(mode="json")},
        )


class StepRule:
    """Holds the one `step` of a model that it adapts. A linear step's scores are log odds."""

    step: Step

    def update(self, trial: JudgedTrial, lesson: Lesson) -> str:
        """As `Learning.update`."""
        raise NotImplementedError

    def extras(self) -> dict[str, Floats]:
        """What a saved model needs, beside `step`, to go on from here."""
        return {}


def sigmoid(score: float | Floats) -> float:
    return float(0.5 + 0.5 * np.tanh(score / 2))
