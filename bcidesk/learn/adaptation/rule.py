"""What every rule is given and what it must offer."""

from typing import NamedTuple

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.learn.steps.base import Step


class Trial(NamedTuple):
    """One decided trial: the `features` that went into the rule's step, and the `probabilities` (classes,)."""

    features: Floats
    probabilities: Floats


class Evidence(NamedTuple):
    """What an error signal says about a trial.

    `belief` (classes,) weighs the classes before the features are seen. `detected` is whether the signal, against its
    threshold, calls the class that was `shown` an error.
    """

    belief: Floats
    shown: int | None = None
    detected: bool = False

    @classmethod
    def nothing(cls, classes: int) -> "Evidence":
        return cls(np.full(classes, 1 / classes))

    @classmethod
    def of_error(cls, classes: int, shown: int, error: float, detected: bool) -> "Evidence":
        belief = np.full(classes, error / (classes - 1))
        belief[shown] = 1 - error
        return cls(belief, shown, detected)


class Rule:
    """Holds the one `step` of a model that it adapts. A linear step's scores are log odds."""

    step: Step

    def update(self, trial: Trial, evidence: Evidence) -> str:
        """Learn from a trial that has been decided. Gives the reason if it learned nothing, and else ''."""
        raise NotImplementedError

    def extras(self) -> dict[str, Floats]:
        """What a saved model needs, beside `step`, to go on from here."""
        return {}


def sigmoid(score: float | Floats) -> float:
    return float(0.5 + 0.5 * np.tanh(score / 2))
