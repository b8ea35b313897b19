"""Rules that adapt an LDA by following the statistics behind it (Llera et al. 2012)."""

from collections import deque
from dataclasses import replace

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.learn.adaptation.gaussians import Gaussians
from bcidesk.learn.adaptation.rule import JudgedTrial, Lesson, StepRule

_BATCH_TRIALS = 200
_TRAINED_TRIALS = 10.0
_MOST_ITERATIONS = 50
_CONVERGED = 1e-3


class GaussianRule(StepRule):
    def __init__(self, gaussians: Gaussians, rate: float) -> None:
        self.gaussians = gaussians
        self.step = gaussians.lda()
        self._rate = rate

    def update(self, trial: JudgedTrial, lesson: Lesson) -> str:
        self.gaussians = self._moved(self.gaussians.project(trial.features), lesson.belief)
        self.step = self.gaussians.lda()
        return ""

    def _moved(self, point: Floats, belief: Floats) -> Gaussians:
        raise NotImplementedError

    def extras(self) -> dict[str, Floats]:
        return self.gaussians.to_extras()


class SequentialEM(GaussianRule):
    """`csem`, and with an even belief `sem`."""

    def _moved(self, point: Floats, belief: Floats) -> Gaussians:
        rates = self._rate * self.gaussians.responsibilities(point, belief)
        means = self.gaussians.means + rates[:, np.newaxis] * (point - self.gaussians.means)
        return replace(self.gaussians.spread_towards(point, rates), means=means)


class BatchEM(StepRule):
    """`csem-batch`: after each trial, expectation maximisation over all the recent ones (Llera 2014, 3.15-3.18).

    The trained Gaussians count as a few trials a class, without which the first covariances would be singular.
    """

    def __init__(self, gaussians: Gaussians) -> None:
        self.gaussians = self._trained = gaussians
        self.step = gaussians.lda()
        self._trials: deque[tuple[Floats, Floats]] = deque(maxlen=_BATCH_TRIALS)

    def update(self, trial: JudgedTrial, lesson: Lesson) -> str:
        self._trials.append((self.gaussians.project(trial.features), lesson.belief))
        points, beliefs = map(np.array, zip(*self._trials, strict=True))
        for _ in range(_MOST_ITERATIONS):
            before = self.gaussians.means
            self.gaussians = self._maximised(points, self.gaussians.responsibilities(points, beliefs))
            if np.abs(self.gaussians.means - before).max() < _CONVERGED:
                break
        self.step = self.gaussians.lda()
        return ""

    def _maximised(self, points: Floats, shares: Floats) -> Gaussians:
        trained, counts = self._trained, shares.sum(axis=0) + _TRAINED_TRIALS
        means = (shares.T @ points + _TRAINED_TRIALS * trained.means) / counts[:, None]
        offsets, moved = points - means[:, None], trained.means - means
        scatters = (offsets * shares.T[..., None]).swapaxes(1, 2) @ offsets
        scatters += _TRAINED_TRIALS * (trained.covariances + moved[:, :, None] * moved[:, None])
        return replace(trained, means=means, covariances=scatters / counts[:, None, None])

    def extras(self) -> dict[str, Floats]:
        return self.gaussians.to_extras()


class ConstrainedMeans(GaussianRule):
    """`cmac`. The midpoint needs no labels and can move quickly; the difference rests on guesses and moves slowly."""

    def __init__(self, gaussians: Gaussians, rate: float, class_rate: float, covariance_rate: float) -> None:
        super().__init__(gaussians, rate)
        self._class_rate, self._covariance_rate = class_rate, covariance_rate

    def _moved(self, point: Floats, belief: Floats) -> Gaussians:
        shares = self.gaussians.responsibilities(point, belief, pooled=True)
        first, second = self.gaussians.means
        middle, difference = (first + second) / 2, second - first
        centred = point - middle
        middle = middle + self._rate * centred
        difference = difference + self._class_rate * (2 * (shares[1] - shares[0]) * centred - difference)
        moved = replace(self.gaussians, means=np.stack([middle - difference / 2, middle + difference / 2]))
        return moved.spread_towards(point, self._covariance_rate * shares)


class GlobalCovariance(StepRule):
    """`pmean-gcov`: the class difference stays, while the mean and the inverse covariance of all trials move."""

    def __init__(self, gaussians: Gaussians, rate: float, covariance_rate: float) -> None:
        self._gaussians, self._rate, self._covariance_rate = gaussians, rate, covariance_rate
        self._middle = gaussians.means.mean(axis=0)
        difference = gaussians.means[1] - gaussians.means[0]
        self._inverse = np.linalg.inv(gaussians.pooled + np.outer(difference, difference) / 4)
        # The global covariance gives the LDA's direction, but shorter by this factor.
        self._difference = difference * (1 + difference @ np.linalg.solve(gaussians.pooled, difference) / 4)
        self.step = gaussians.lda()

    def update(self, trial: JudgedTrial, lesson: Lesson) -> str:
        point = self._gaussians.project(trial.features)
        self._middle = self._middle + self._rate * (point - self._middle)
        self._inverse = updated_inverse(self._inverse, point - self._middle, self._covariance_rate)
        weights = (self._inverse @ self._difference)[np.newaxis]
        self.step = self._gaussians.lift(weights, -weights @ self._middle)
        return ""


def updated_inverse(inverse: Floats, centred: Floats, rate: float) -> Floats:
    """The inverse of (1 - rate) Σ + rate xxᵀ from that of Σ, by the Sherman-Morrison formula."""
    image = inverse @ centred
    return (inverse - rate * np.outer(image, image) / (1 - rate + rate * centred @ image)) / (1 - rate)
