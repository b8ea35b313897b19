"""Linear discriminants and logistic regression. Every class weighs the same, however many trials it has."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.learn import matrices
from bcidesk.learn.steps.linear import Linear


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
    bias = -(weights * (means + centre)).sum(axis=1) / 2
    if len(means) == 2:
        return Linear(np.diff(weights, axis=0), np.diff(bias))
    return Linear(weights, bias)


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
