"""Rules that change a linear classifier directly (Llera et al. 2011, 2014)."""

from itertools import combinations

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.learn.adaptation.gaussians import Gaussians
from bcidesk.learn.adaptation.rule import JudgedTrial, Lesson, StepRule, sigmoid
from bcidesk.learn.steps.linear import Linear


class ErrorDriven(StepRule):
    """`errp`: a step of logistic regression towards the other class, only after a decision that seems to be wrong.

    Errors alone would shrink the weights towards zero, so they keep their trained norm, bias included. At a fixed norm
    they would slide into whichever direction varies least, so the rule works on the white projections.
    """

    def __init__(self, gaussians: Gaussians, linear: Linear, rate: float) -> None:
        self.step = linear
        self._gaussians, self._rate = gaussians, rate
        self._weights = np.append(*gaussians.lower(linear))
        self._norm = np.linalg.norm(self._weights)

    def update(self, trial: JudgedTrial, lesson: Lesson) -> str:
        decided = int(trial.probabilities.argmax())
        # Where the other class was shown, it is the lack of an error that speaks against this decision.
        if lesson.detected != (lesson.shown == decided):
            return "its decision seems to have been right"
        inputs = np.append(self._gaussians.project(trial.features), 1.0)
        moved = self._weights + self._rate * (1 - decided - sigmoid(self._weights @ inputs)) * inputs
        self._weights = moved * self._norm / np.linalg.norm(moved)
        self.step = self._gaussians.lift(self._weights[np.newaxis, :-1], self._weights[-1:])
        return ""


class PooledMean(StepRule):
    """`pmean`. As the bias is -wᵀμ, moving μ towards a trial moves the bias against that trial's score."""

    step: Linear

    def __init__(self, linear: Linear, rate: float) -> None:
        self.step = linear
        self._rate = rate

    def update(self, trial: JudgedTrial, lesson: Lesson) -> str:
        scores = self.step.weights @ trial.features + self.step.bias
        self.step = Linear(self.step.weights, self.step.bias - self._rate * self._shares(trial) * scores)
        return ""

    def _shares(self, trial: JudgedTrial) -> Floats:
        return np.ones(1)


class PairwisePooledMean(PooledMean):
    """`mpmlda`: one score for each pair of classes, whose midpoint moves as far as the trial belongs to that pair."""

    def _shares(self, trial: JudgedTrial) -> Floats:
        return np.array([first + second for first, second in combinations(trial.probabilities, 2)])
