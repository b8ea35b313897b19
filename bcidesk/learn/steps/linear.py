"""Linear scores, and the step from scores to probabilities."""

from dataclasses import dataclass

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.learn.steps.base import Step


@dataclass(frozen=True, eq=False)
class Linear(Step):
    """(trials, ...) to (trials, scores), with `weights` (scores, features) and `bias` (scores,)."""

    kind = "linear"
    weights: Floats
    bias: Floats

    def apply(self, trials: Floats) -> Floats:
        return trials.reshape(len(trials), -1) @ self.weights.T + self.bias


@dataclass(frozen=True, eq=False)
class Softmax(Step):
    """Scores to class probabilities. A single score is the log odds of the second of two classes."""

    kind = "softmax"
    gain: float = 1.0

    def apply(self, trials: Floats) -> Floats:
        scores = self.gain * trials
        if scores.shape[1] == 1:
            scores = np.column_stack([np.zeros(len(scores)), scores])
        odds = np.exp(scores - scores.max(axis=1, keepdims=True))
        return odds / odds.sum(axis=1, keepdims=True)
