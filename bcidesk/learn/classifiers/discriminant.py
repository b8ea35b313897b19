"""Linear discriminants and logistic regression. Every class weighs the same, however many trials it has."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.learn.maths import matrices, spatial
from bcidesk.learn.steps.linear import Linear

_SPACE_SHRINKAGE, _TIME_SHRINKAGE = 0.02, 0.5


def _solve(residuals: Floats, targets: Floats, shrink: bool) -> Floats:
    """The within-class covariance's inverse, times `targets`. It works in the smaller of trial and feature space."""
    trials, size = residuals.shape
    gram = (residuals.T @ residuals if size <= trials else residuals @ residuals.T) / trials
    amount = float(matrices.ledoit_wolf_amount(residuals.T, (gram**2).sum())) if shrink else 0.0
    ridge = max(amount, 1e-8) * max(np.trace(gram), 1e-12) / size
    system = (1 - amount) * gram + ridge * np.eye(len(gram))
    if size <= trials:
        return np.linalg.solve(system, targets)
    return (targets - (1 - amount) / trials * residuals.T @ np.linalg.solve(system, residuals @ targets)) / ridge


def lda(features: Floats, labels: Array, shrink: bool, blocks: Sequence[int] = ()) -> Linear:
    """`blocks` are the indices at which the features divide into groups that are taken as independent."""
    means = np.stack([features[labels == label].mean(axis=0) for label in np.unique(labels)])
    centre = means.mean(axis=0)
    residuals, offsets = np.split(features - means[labels], blocks, axis=1), np.split((means - centre).T, blocks)
    weights = np.concatenate([_solve(*group, shrink) for group in zip(residuals, offsets, strict=True)]).T
    return _discriminant(weights, means)


def _discriminant(weights: Floats, means: Floats) -> Linear:
    """From each class's weights and mean, both (classes, features)."""
    bias = -(weights * (means + means.mean(axis=0))).sum(axis=1) / 2
    if len(means) == 2:
        return Linear(np.diff(weights, axis=0), np.diff(bias))
    return Linear(weights, bias)


def separable_lda(trials: Floats, labels: Array) -> Linear:
    """LDA on (trials, channels, times), for few trials.

    The noise's covariance is taken as S ⊗ T, one over channels and one over time. A class's mean response M is whitened
    to S^(-1/2) M T^(-1/2), and each of its singular values s is scaled by s² / (s² + 2 n²), where n is the largest that
    noise alone would give. A response has few sources, so this keeps them and damps the rest.
    """
    counts, means = np.bincount(labels), spatial.class_means(trials, labels)
    residuals = trials - means[labels]
    space = _whitener(residuals, _SPACE_SHRINKAGE)
    time = _whitener((space @ residuals).swapaxes(1, 2), _TIME_SHRINKAGE)
    left, strengths, right = np.linalg.svd(space @ (means - means.mean(axis=0)) @ time, full_matrices=False)
    uncertainty = (1 - 2 / len(counts)) / counts + np.mean(1 / counts) / len(counts)
    noise = np.mean((space @ residuals @ time) ** 2) * np.sqrt(trials.shape[1:]).sum() ** 2 * uncertainty[:, None]
    kept = strengths**3 / (strengths**2 + 2 * noise + np.finfo(float).tiny)
    weights = space @ (left * kept[:, None]) @ right @ time
    return _discriminant(weights.reshape(len(means), -1), means.reshape(len(means), -1))


def _whitener(residuals: Floats, shrinkage: float) -> Floats:
    """For the middle axis of (trials, rows, columns)."""
    rows = np.hstack(list(residuals))
    return matrices.inverse_root(matrices.shrink(rows @ rows.T / rows.shape[1], shrinkage))


def pairwise_lda(features: Floats, labels: Array) -> Linear:
    """A shrinkage LDA for each pair of classes. A class's score is the mean of its log odds against the others."""
    count = labels.max() + 1
    if count == 2:
        return lda(features, labels, shrink=True)
    weights, bias = np.zeros((count, features.shape[1])), np.zeros(count)
    for first, second in combinations(range(count), 2):
        pair = np.isin(labels, (first, second))
        linear = lda(features[pair], (labels[pair] == second).astype(int), shrink=True)
        weights[[first, second]] += np.outer([-1, 1], linear.weights[0]) / count
        bias[[first, second]] += np.array([-1, 1]) * linear.bias / count
    return Linear(weights, bias)


def logistic(features: Floats, labels: Array, cost: float) -> Linear:
    from sklearn.linear_model import LogisticRegression

    fitted = LogisticRegression(C=cost, class_weight="balanced", max_iter=1000).fit(features, labels)
    return Linear(fitted.coef_, fitted.intercept_)
