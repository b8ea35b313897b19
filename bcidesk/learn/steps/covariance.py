"""Covariance matrices, and features made of them."""

from dataclasses import dataclass

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.learn.maths import matrices
from bcidesk.learn.steps.base import Step


@dataclass(frozen=True, eq=False)
class Covariance(Step):
    """(trials, ..., channels, samples) to (trials, ..., channels, channels). No `shrinkage` means Ledoit-Wolf's."""

    kind = "covariance"
    shrinkage: float | None = None

    def apply(self, trials: Floats) -> Floats:
        if self.shrinkage is None:
            return matrices.ledoit_wolf(trials)
        return matrices.shrink(matrices.covariance(trials), self.shrinkage)


@dataclass(frozen=True, eq=False)
class FilteredPower(Step):
    """Covariances to the variance behind each of `filters` (filters, channels)."""

    kind = "filtered-power"
    filters: Floats
    log: bool = True

    def apply(self, trials: Floats) -> Floats:
        power = ((self.filters @ trials) * self.filters).sum(axis=-1)
        return np.log(np.maximum(power, np.finfo(float).tiny)) if self.log else power


@dataclass(frozen=True, eq=False)
class WhitenedCovariance(Step):
    """Covariances S to vectors of P S Pᵀ. With `log`, of its logarithm: the tangent map."""

    kind = "whitened-covariance"
    whitener: Floats
    log: bool = False

    def apply(self, trials: Floats) -> Floats:
        whitened = self.whitener @ trials @ self.whitener.swapaxes(-1, -2)
        return matrices.vectorise(matrices.logarithm(whitened) if self.log else whitened)
