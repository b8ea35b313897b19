"""Power features."""

from dataclasses import dataclass

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.learn.steps.base import Step


@dataclass(frozen=True, eq=False)
class Variance(Step):
    """(trials, ..., samples) to (trials, ...)."""

    kind = "variance"
    log: bool = True

    def apply(self, trials: Floats) -> Floats:
        variance = trials.var(axis=-1)
        return np.log(variance + 1e-12) if self.log else variance
