"""What training stores in a model so that it can adapt: a few projections of its features, with class statistics."""

from collections.abc import Iterable

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.learn.maths.matrices import covariance
from bcidesk.learn.steps.linear import Linear

MOST_PROJECTIONS = 10
_TRIALS_PER_PROJECTION = 10
_POWER_ITERATIONS = 4


def adaptation_extras(features: Floats, labels: Array, linear: Linear) -> dict[str, Floats]:
    """For `Model.extras`. `features` (trials, ...) are the inputs of the model's last `Linear` step.

    `labels` (trials,) are indices into the model's classes. The projections span the classifier's own weights and then
    the directions in which the features vary most; they are centred, and white over the training trials.
    """
    flat = np.asarray(features, dtype=float).reshape(len(features), -1)
    labels = np.asarray(labels)
    centre = flat.mean(axis=0)
    centred = flat - centre
    projection = _whitened(_directions(centred, linear.weights), centred)
    projected = centred @ projection.T
    groups = [projected[labels == label] for label in np.unique(labels)]
    return {
        "adapt_centre": centre,
        "adapt_projection": projection,
        "adapt_means": np.stack([group.mean(axis=0) for group in groups]),
        "adapt_covariances": np.stack([np.atleast_2d(np.cov(group.T, bias=True)) for group in groups]),
        "adapt_counts": np.array([float(len(group)) for group in groups]),
    }


def reference_extras(windows: Iterable[Floats]) -> dict[str, Floats]:
    """For `Model.extras`: the mean covariance of the training windows, each (bands, channels, samples), for `dsa`."""
    return {"adapt_reference": np.mean([covariance(window) for window in windows], axis=0)}


def _directions(centred: Floats, weights: Floats) -> Floats:
    """Orthonormal rows (projections, features)."""
    _, strengths, rows = np.linalg.svd(weights, full_matrices=False)
    own = rows[strengths > 1e-9 * strengths[0]][:MOST_PROJECTIONS]
    more = min(MOST_PROJECTIONS, centred.shape[1], len(centred) // _TRIALS_PER_PROJECTION) - len(own)
    if more <= 0:
        return own
    return np.vstack([own, _principal_axes(centred - centred @ own.T @ own, more)])


def _principal_axes(centred: Floats, count: int) -> Floats:
    """By a randomised SVD, which stays quick for thousands of features."""
    from sklearn.utils.extmath import randomized_svd

    return randomized_svd(centred, count, n_iter=_POWER_ITERATIONS, random_state=0)[2]


def _whitened(directions: Floats, centred: Floats) -> Floats:
    projected = centred @ directions.T
    variances, axes = np.linalg.eigh(projected.T @ projected / len(projected))
    kept = variances > 1e-10 * variances[-1]
    return (axes[:, kept] / np.sqrt(variances[kept])).T @ directions
