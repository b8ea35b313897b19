"""Scaling features, and the classifiers that are not linear."""

from dataclasses import dataclass

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.learn.steps.base import Step


def squared_distances(first: Floats, second: Floats) -> Floats:
    return np.maximum((first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1) - 2 * first @ second.T, 0)


@dataclass(frozen=True, eq=False)
class Scale(Step):
    """(trials, ...) to (trials, features), less `mean` and over `spread`."""

    kind = "scale"
    mean: Floats
    spread: Floats

    def apply(self, trials: Floats) -> Floats:
        return (trials.reshape(len(trials), -1) - self.mean) / self.spread


@dataclass(frozen=True, eq=False)
class RadialKernel(Step):
    """(trials, features) to their Gaussian likeness to each of `centres`."""

    kind = "radial-kernel"
    centres: Floats
    gamma: float

    def apply(self, trials: Floats) -> Floats:
        return np.exp(-self.gamma * squared_distances(trials, self.centres))


@dataclass(frozen=True, eq=False)
class Neighbours(Step):
    """(trials, features) to the mean of `votes` (points, scores) over the `count` nearest `points`."""

    kind = "neighbours"
    points: Floats
    votes: Floats
    count: int

    def apply(self, trials: Floats) -> Floats:
        nearest = np.argsort(squared_distances(trials, self.points), axis=1, kind="stable")[:, : self.count]
        return self.votes[nearest].mean(axis=1)


@dataclass(frozen=True, eq=False)
class TwoStage(Step):
    """The probabilities of rest, of movement and of each class given movement, to those of each class and of rest."""

    kind = "two-stage"

    def apply(self, trials: Floats) -> Floats:
        return np.column_stack([trials[:, 1:2] * trials[:, 2:], trials[:, 0]])
