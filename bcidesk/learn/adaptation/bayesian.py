"""`eblda`: Bayesian LDA, retrained with the trials it is sure of (as in Llera et al. 2014)."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.learn.adaptation.gaussians import Gaussians
from bcidesk.learn.adaptation.rule import JudgedTrial, Lesson, StepRule, sigmoid
from bcidesk.learn.steps.linear import Linear

# Thousands of other people's trials would drown one session's, so training counts for at most this many a class.
_MOST_TRAINING_TRIALS = 50.0
_EVIDENCE_ITERATIONS = 20


class EnhancedBayesian(StepRule):
    """Gives one score for each pair of classes. The class statistics stand for the trials, exactly."""

    step: Linear

    def __init__(self, gaussians: Gaussians, confidence: float) -> None:
        self.gaussians = replace(gaussians, counts=np.minimum(gaussians.counts, _MOST_TRAINING_TRIALS))
        self._confidence = confidence
        self.step = self._fit()

    def update(self, trial: JudgedTrial, lesson: Lesson) -> str:
        label = int(trial.probabilities.argmax())
        if self._sureness(trial.features, label) <= self._confidence:
            return "it was not sure enough"
        self.gaussians = _with_trial(self.gaussians, self.gaussians.project(trial.features), label)
        self.step = self._fit()
        return ""

    def extras(self) -> dict[str, Floats]:
        return self.gaussians.to_extras()

    def _pairs(self) -> list[tuple[int, int]]:
        return list(combinations(range(len(self.gaussians.means)), 2))

    def _sureness(self, features: Floats, label: int) -> float:
        """The probability of a class against its closest rival."""
        scores = zip(self._pairs(), self.step.weights @ features + self.step.bias, strict=True)
        return sigmoid(min(score if label == pair[1] else -score for pair, score in scores if label in pair))

    def _fit(self) -> Linear:
        weights, bias = zip(*(_fit_pair(self.gaussians, list(pair)) for pair in self._pairs()), strict=True)
        return self.gaussians.lift(np.stack(weights), np.array(bias))


def _with_trial(gaussians: Gaussians, point: Floats, label: int) -> Gaussians:
    means, covariances, counts = gaussians.means.copy(), gaussians.covariances.copy(), gaussians.counts.copy()
    counts[label] += 1
    share, offset = 1 / counts[label], point - means[label]
    means[label] += share * offset
    covariances[label] = (1 - share) * (covariances[label] + share * np.outer(offset, offset))
    return replace(gaussians, means=means, covariances=covariances, counts=counts)


def _fit_pair(gaussians: Gaussians, pair: list[int]) -> tuple[Floats, float]:
    """Regresses on targets of -1 and 1, with the classes weighted equally, and scales the result to log odds."""
    count = gaussians.counts[pair].sum()
    first, second = gaussians.means[pair]
    half = (second - first) / 2
    covariance = gaussians.covariances[pair].mean(axis=0) + np.outer(half, half)
    weights, precision = _bayesian_regression(count * covariance, count * half, count)
    weights = 2 * precision * weights
    return weights, -weights @ (first + second) / 2


def _bayesian_regression(gram: Floats, moment: Floats, count: float) -> tuple[Floats, float]:
    """Weights and noise precision from XᵀX and Xᵀy, with the prior chosen by the evidence."""
    strengths, axes = np.linalg.eigh(gram)
    along = axes.T @ moment
    prior, precision = 1.0, 1.0
    for _ in range(_EVIDENCE_ITERATIONS):
        weights = precision * along / (precision * strengths + prior)
        determined = (precision * strengths / (precision * strengths + prior)).sum()
        residual = count - 2 * weights @ along + strengths @ weights**2
        prior = min(determined / max(weights @ weights, 1e-12), 1e6)
        precision = (count - determined) / max(residual, 1e-9)
    return axes @ weights, precision
