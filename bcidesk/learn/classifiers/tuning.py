"""Choosing a classifier's settings and calibrating its probabilities, on folds inside the training trials."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.learn.assessment.examples import Examples
from bcidesk.learn.assessment.splits import Fold
from bcidesk.learn.classifiers.catalogue import CLASSIFIERS, Classifier, Setting
from bcidesk.learn.pipelines.base import Fitted, Steps
from bcidesk.learn.steps.linear import Linear, Softmax
from bcidesk.learn.steps.scores import Scale

# Fits the steps before the classifier that need labels, given trials and one setting as keywords.
Extract = Callable[..., Steps]

# Class sizes that differ by less than this are taken for a balanced design.
_IMBALANCE = 1.8


def fit_classifier(
    examples: Examples,
    classifier: str | Classifier,
    extract: Extract = lambda examples: (),
    variants: Sequence[Setting] = ({},),
    standardise: bool = False,
    even_odds: bool = False,
) -> Fitted:
    """Tries each of `variants` of `extract` with each of the classifier's settings, and keeps the least log loss.

    `extract` is fitted again in each inner fold, so that the probabilities are calibrated on trials it never saw.
    """
    kind = CLASSIFIERS[classifier] if isinstance(classifier, str) else classifier
    if len(examples.people()) > 1:
        kind = kind._replace(settings=[*kind.settings, *kind.across_people])
    folds = kind.folds(examples)
    labels = np.concatenate([examples.labels[fold.test] for fold in folds])
    candidates = []
    for variant in variants:
        scores = _held_out_scores(examples, folds, partial(extract, **variant), kind, standardise)
        candidates += [
            (*calibrate(s, labels), variant, setting) for s, setting in zip(scores, kind.settings, strict=True)
        ]
    gain, _, variant, setting = min(candidates, key=lambda candidate: candidate[1])
    features = extract(examples, **variant)
    steps = _fit_scaled(examples.through(features), kind, [setting], standardise)[0]
    counts = np.ones_like(examples.counts) if even_odds else examples.counts
    return Fitted(features, with_probabilities(steps, gain, counts), variant | setting)


def _held_out_scores(
    examples: Examples, folds: Sequence[Fold], extract: Extract, kind: Classifier, standardise: bool
) -> list[Floats]:
    scores = defaultdict(list)
    for fold in folds:
        extracted = examples.through(extract(examples[fold.train]))
        for index, steps in enumerate(_fit_scaled(extracted[fold.train], kind, kind.settings, standardise)):
            scores[index].append(extracted[fold.test].through(steps).features)
    return [np.concatenate(parts) for parts in scores.values()]


def fit_scale(features: Floats, standardise: bool) -> Scale:
    """To a mean square norm of one, so that one range of settings suits all features."""
    variance = features.var(axis=0)
    floor = 1e-12 * variance.mean() + np.finfo(float).tiny
    spread = np.sqrt(len(variance) * ((variance if standardise else variance.mean()) + floor))
    return Scale(features.mean(axis=0), np.broadcast_to(spread, variance.shape).copy())


def _fit_scaled(examples: Examples, kind: Classifier, settings: Sequence[Setting], standardise: bool) -> list[Steps]:
    scale = fit_scale(examples.flat, standardise)
    return [_after(scale, steps) for steps in kind.fit(examples.having(scale.apply(examples.flat)), settings)]


def _after(scale: Scale, steps: Steps) -> Steps:
    if not isinstance(first := steps[0], Linear):
        return (scale, *steps)
    weights = first.weights / scale.spread
    return (Linear(weights, first.bias - weights @ scale.mean), *steps[1:])


def calibrate(scores: Floats, labels: Array) -> tuple[float, float]:
    """The gain that turns held-out scores into the best probabilities, and the log loss that is left.

    Targets are softened as by Platt (1999), so that a few trials, all correct, do not claim certainty.
    """
    from scipy.optimize import minimize_scalar

    classes = max(scores.shape[1], 2)
    counts = np.bincount(labels, minlength=classes)[labels, None]
    targets = (np.eye(classes)[labels] * counts + 1) / (counts + classes) / counts
    unit = float(np.sqrt(np.mean(scores**2))) or 1.0

    def loss(log_gain: float) -> float:
        return -float((targets * np.log(Softmax(np.exp(log_gain) / unit).apply(scores) + 1e-300)).sum())

    best = minimize_scalar(loss, bounds=(-3.0, 4.0), method="bounded", options={"xatol": 1e-3})
    return float(np.exp(best.x)) / unit, float(best.fun)


def with_probabilities(steps: Steps, gain: float, counts: Array) -> Steps:
    """Scales the last step to log odds, adds how common each class is if they plainly differ, and ends in Softmax."""
    *earlier, last = steps
    assert isinstance(last, Linear)
    prior = log_prior(counts)
    prior = np.diff(prior) if len(last.bias) == 1 else prior
    return (*earlier, Linear(gain * last.weights, gain * last.bias + prior), Softmax())


def log_prior(counts: Array) -> Floats:
    is_imbalanced = counts.max() > _IMBALANCE * counts.min()
    return np.log(counts / counts.sum()) if is_imbalanced else np.zeros(len(counts))
