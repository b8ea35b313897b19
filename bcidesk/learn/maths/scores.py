"""Scoring features and channels by how well they tell the classes apart (Müller et al. 2004; Hill et al. 2006).

Channels are scored from examples whose features are (trials, channels, ...).
"""

from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.learn.assessment import metrics
from bcidesk.learn.assessment.examples import Examples
from bcidesk.learn.assessment.splits import inner_folds
from bcidesk.learn.classifiers import discriminant, margins
from bcidesk.learn.classifiers.tuning import calibrate, fit_scale
from bcidesk.learn.steps.linear import Linear

Ranking = Literal["t", "r2", "fisher", "auc", "sparse", "forward", "elimination"]

_TINY = np.finfo(float).tiny


def _t(positive: Array, values: Floats) -> Floats:
    first, second = values[~positive], values[positive]
    pooled = (len(first) * first.var(axis=0) + len(second) * second.var(axis=0)) / (len(values) - 2)
    return (second.mean(axis=0) - first.mean(axis=0)) / np.sqrt(pooled * (1 / len(first) + 1 / len(second)) + _TINY)


def signed_r2(positive: Array, values: Floats) -> Floats:
    """The squared point-biserial correlation, with its sign, of each of `values` (trials, ...)."""
    t = _t(positive, values)
    return np.sign(t) * (1 - (len(values) - 2) / (t**2 + len(values) - 2))


def _fisher(positive: Array, values: Floats) -> Floats:
    first, second = values[~positive], values[positive]
    return (second.mean(axis=0) - first.mean(axis=0)) ** 2 / (first.var(axis=0) + second.var(axis=0) + _TINY)


def _sparse_weights(positive: Array, values: Floats) -> Floats:
    flat = values.reshape(len(values), -1)
    machine = margins.sparse_machine(fit_scale(flat, True).apply(flat), positive.astype(int), 0.25, "hinge")
    return machine.weights.reshape(values.shape[1:])


FEATURE_SCORES: dict[str, Callable[[Array, Floats], Floats]] = {
    "t": _t,
    "r2": signed_r2,
    "fisher": _fisher,
    "auc": metrics.auc,
    "sparse": _sparse_weights,
}


def _neutral(score: str) -> float:
    return 0.5 if score == "auc" else 0.0


def feature_scores(examples: Examples, score: str) -> Floats:
    """Shaped like one trial's features. They describe the second of two classes, or the one that stands out most."""
    each = np.stack([FEATURE_SCORES[score](target > 0, examples.features) for target in margins.signs(examples.labels)])
    return np.take_along_axis(each, np.abs(each - _neutral(score)).argmax(axis=0)[None], axis=0)[0]


def channel_scores(examples: Examples, score: str) -> Floats:
    """The norm of the scores of each channel's features."""
    scores = feature_scores(examples, score) - _neutral(score)
    return np.linalg.norm(scores.reshape(len(scores), -1), axis=1)


def _held_out_loss(examples: Examples) -> float:
    features, labels, folds = examples.flat, examples.labels, inner_folds(examples)
    scores = [discriminant.lda(features[train], labels[train], True).apply(features[test]) for train, test in folds]
    return calibrate(np.concatenate(scores), np.concatenate([labels[fold.test] for fold in folds]))[1]


def forward_selection(examples: Examples, count: int) -> list[int]:
    """Adds, one at a time, the channel with which a shrinkage LDA does best in cross-validation."""
    chosen: list[int] = []
    left = list(range(examples.features.shape[1]))
    while left and len(chosen) < count:
        losses = [_held_out_loss(examples.having(examples.features[:, [*chosen, channel]])) for channel in left]
        chosen.append(left.pop(int(np.argmin(losses))))
    return chosen


def elimination_path(examples: Examples, cost: float) -> Iterator[tuple[Array, Linear]]:
    """Ever fewer channels, best first, each with its SVM on their features. The worst fifth go at each step."""
    scale, shape = fit_scale(examples.flat, True), (len(examples), examples.features.shape[1], -1)
    scaled = scale.apply(examples.flat).reshape(shape)
    mean, spread = scale.mean.reshape(shape[1:]), scale.spread.reshape(shape[1:])
    kept = np.arange(shape[1])
    while len(kept):
        svm = margins.linear_svms(scaled[:, kept].reshape(len(scaled), -1), examples.labels, [cost])[0]
        weights = svm.weights.reshape(len(svm.bias), len(kept), -1)
        order = np.argsort(-(weights**2).sum(axis=(0, 2)), kind="stable")
        kept = kept[order]
        unscaled = (weights[:, order] / spread[kept]).reshape(len(svm.bias), -1)
        yield kept, Linear(unscaled, svm.bias - unscaled @ mean[kept].ravel())
        kept = kept[: -max(len(kept) // 5, 1)]


def eliminate_channels(examples: Examples, cost: float = 1.0) -> list[int]:
    """All the channels, best first, by recursive channel elimination."""
    ranking = np.zeros(examples.features.shape[1], int)
    for kept, _ in elimination_path(examples, cost):
        ranking[: len(kept)] = kept
    return ranking.tolist()


def best_channels(examples: Examples, ranking: str, count: int) -> list[int]:
    if ranking == "forward":
        return forward_selection(examples, count)
    if ranking == "elimination":
        return eliminate_channels(examples)[:count]
    return np.argsort(-channel_scores(examples, ranking), kind="stable")[:count].tolist()
