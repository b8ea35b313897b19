"""Steps that adaptation puts into a model."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.learn.steps.base import Step


@dataclass(frozen=True, eq=False)
class Remix(Step):
    """Mixes the channels of windows (trials, bands, channels, samples) by `matrices` (bands, channels, channels)."""

    kind = "remix"
    matrices: Floats

    def apply(self, trials: Floats) -> Floats:
        return self.matrices @ trials


@dataclass(frozen=True, eq=False)
class EvenOdds(Step):
    """Anything to the same probability for each class: the model of someone who starts from nothing."""

    kind = "even-odds"
    classes: int

    def apply(self, trials: Floats) -> Floats:
        return np.full((len(trials), self.classes), 1 / self.classes)


@dataclass(frozen=True, eq=False)
class Pairwise(Step):
    """Log odds of j against i, for the pairs (0, 1), (0, 2)... (1, 2)..., to probabilities (Llera 2014)."""

    kind = "pairwise"
    classes: int

    def apply(self, trials: Floats) -> Floats:
        first, second = np.array(list(combinations(range(self.classes), 2))).T
        wins, members = 0.5 + 0.5 * np.tanh(trials / 2), np.eye(self.classes)
        return (wins @ members[second] + (1 - wins) @ members[first]) / len(first)
