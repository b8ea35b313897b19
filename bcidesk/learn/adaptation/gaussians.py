"""One Gaussian for each class, over a few projections of the features."""

from dataclasses import dataclass, replace

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.learn.steps.linear import Linear, Softmax

# The projections are white, so this is small beside any variance that matters.
_RIDGE = 1e-6


@dataclass(frozen=True, eq=False)
class Gaussians:
    """`means` (classes, projections) and `covariances` of `projection` (projections, features) @ (x - `centre`)."""

    centre: Floats
    projection: Floats
    means: Floats
    covariances: Floats
    counts: Floats

    @classmethod
    def from_extras(cls, extras: dict[str, Floats]) -> "Gaussians":
        stored = cls(**{name: np.asarray(extras[f"adapt_{name}"], float) for name in cls.__dataclass_fields__})
        return replace(stored, covariances=stored.covariances + _RIDGE * np.eye(len(stored.projection)))

    def to_extras(self) -> dict[str, Floats]:
        return {f"adapt_{name}": value for name, value in vars(self).items()}

    @property
    def pooled(self) -> Floats:
        return self.covariances.mean(axis=0)

    def project(self, features: Floats) -> Floats:
        return self.projection @ (features - self.centre)

    def lift(self, weights: Floats, bias: Floats) -> Linear:
        """A classifier of the projections as one of the features."""
        lifted = weights @ self.projection
        return Linear(lifted, bias - lifted @ self.centre)

    def lower(self, linear: Linear) -> tuple[Floats, float]:
        """The weights and bias that `lift` would turn into a classifier with one score."""
        weights = np.linalg.solve(self.projection @ self.projection.T, self.projection @ linear.weights[0])
        return weights, float(linear.weights[0] @ self.centre + linear.bias[0])

    def lda(self) -> Linear:
        """One score for each class, or for two classes the log odds of the second."""
        weights = np.linalg.solve(self.pooled, self.means.T).T
        bias = -0.5 * (weights * self.means).sum(axis=1)
        if len(weights) == 2:
            return self.lift(np.diff(weights, axis=0), np.diff(bias))
        return self.lift(weights, bias)

    def anchored(self, linear: Linear) -> "Gaussians":
        """Two classes, with their means moved so that their LDA is the trained classifier.

        Adaptation then starts from the model's own decisions, and from its calibrated confidence rather than from the
        separation of the trials that it was fitted to.
        """
        weights, bias = self.lower(linear)
        difference = self.pooled @ weights
        middle = self.means.mean(axis=0)
        middle = middle - difference * (weights @ middle + bias) / (weights @ difference)
        return replace(self, means=np.stack([middle - difference / 2, middle + difference / 2]))

    def responsibilities(self, points: Floats, beliefs: Floats, pooled: bool = False) -> Floats:
        """The probability of each class, given one projected trial or several and what the error signal believes."""
        covariances = np.broadcast_to(self.pooled, self.covariances.shape) if pooled else self.covariances
        offsets = np.atleast_2d(points) - self.means[:, np.newaxis]
        distances = (offsets * np.linalg.solve(covariances, offsets.swapaxes(1, 2)).swapaxes(1, 2)).sum(axis=2).T
        with np.errstate(divide="ignore"):
            scores = np.log(beliefs) - 0.5 * (distances + np.linalg.slogdet(covariances)[1])
        return Softmax().apply(scores).reshape(np.shape(beliefs))

    def spread_towards(self, point: Floats, rates: Floats) -> "Gaussians":
        """Each class's covariance moved towards a projected trial, at its own rate."""
        offsets = point - self.means
        scatter = offsets[:, :, np.newaxis] * offsets[:, np.newaxis, :] + _RIDGE * np.eye(len(point))
        return replace(self, covariances=self.covariances + rates.reshape(-1, 1, 1) * (scatter - self.covariances))
