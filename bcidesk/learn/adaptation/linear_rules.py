"""Rules that change a linear classifier directly, however many features it has (Llera et al. 2011, 2014)."""

from itertools import combinations

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.learn.adaptation.rule import Evidence, Rule, Trial, sigmoid
from bcidesk.learn.steps.linear import Linear


class ErrorDriven(Rule):
    """`errp`: a step of logistic regression towards the other class, only when an error is detected.

    It works on (features - centre) / scale, so that a rate means the same for every model. Errors alone would shrink
    the weights towards zero, so they keep their trained norm, bias included.
    """

    def __init__(self, linear: Linear, rate: float, centre: Floats, scale: float) -> None:
        self.step = linear
        self._rate, self._centre, self._scale = rate, centre, scale
        self._weights = np.append(linear.weights[0] * scale, linear.bias[0] + linear.weights[0] @ centre)
        self._norm = np.linalg.norm(self._weights)

    def update(self, trial: Trial, evidence: Evidence) -> str:
        if evidence.refuted is None:
            return "no error was detected"
        inputs = np.append((trial.features - self._centre) / self._scale, 1.0)
        moved = self._weights + self._rate * (1 - evidence.refuted - sigmoid(self._weights @ inputs)) * inputs
        self._weights = moved * self._norm / np.linalg.norm(moved)
        weights = self._weights[np.newaxis, :-1] / self._scale
        self.step = Linear(weights, self._weights[-1] - weights @ self._centre)
        return ""


class PooledMean(Rule):
    """`pmean`. As the bias is -wᵀμ, moving μ towards a trial moves the bias against that trial's score."""

    step: Linear

    def __init__(self, linear: Linear, rate: float) -> None:
        self.step = linear
        self._rate = rate

    def update(self, trial: Trial, evidence: Evidence) -> str:
        scores = self.step.weights @ trial.features + self.step.bias
        self.step = Linear(self.step.weights, self.step.bias - self._rate * self._shares(trial) * scores)
        return ""

    def _shares(self, trial: Trial) -> Floats:
        return np.ones(1)


class PairwisePooledMean(PooledMean):
    """`mpmlda`: one score for each pair of classes, whose midpoint moves as far as the trial belongs to that pair."""

    def _shares(self, trial: Trial) -> Floats:
        return np.array([first + second for first, second in combinations(trial.probabilities, 2)])
