"""bcidesk's decoders as scikit-learn estimators, for plain arrays and MOABB-style code. This module is public."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.utils.validation import check_array, check_is_fitted, check_X_y

from bcidesk.arrays import Array, Floats
from bcidesk.dsp.electrodes import standard_name
from bcidesk.dsp.filters import CausalFilter, design_band
from bcidesk.errors import BcideskError
from bcidesk.learn.assessment.examples import Examples
from bcidesk.learn.assessment.validation import check_trainable, fit_pipeline
from bcidesk.learn.classifiers.catalogue import CLASSIFIERS
from bcidesk.learn.classifiers.tuning import fit_classifier
from bcidesk.learn.maths import scores
from bcidesk.learn.maths.matrices import covariance
from bcidesk.learn.pipelines.registry import make_pipeline

__all__ = ["ChannelSelector", "FeatureClassifier", "PipelineClassifier", "feature_scores"]


def _labelled(X: Array, y: Array, groups: Array | None = None) -> Examples:
    features, labels = check_X_y(X, y, allow_nd=True, dtype=float)
    examples = Examples.of(features, labels, groups)
    if len(examples.classes) < 2:
        raise ValueError("There is only one class, and it takes two to tell apart.")
    return examples


def _unlabelled(X: Array, shape: tuple[int, ...], groups: Array | None = None) -> Examples:
    trials = check_array(X, allow_nd=True, dtype=float)
    if trials.shape[1:] != shape:
        raise ValueError(f"Each trial has the shape {trials.shape[1:]}, but in training it had {shape}.")
    return Examples.of(trials, np.zeros(len(trials)), groups)


def _check_name(name: str, known: Sequence[str]) -> None:
    if name not in known:
        raise BcideskError(f"{name!r} is not one of {', '.join(known)}.")


class FeatureClassifier(ClassifierMixin, BaseEstimator):
    """A classifier by name, on features (trials, ...) in time order. It tunes and calibrates itself on inner folds."""

    def __init__(self, classifier: str = "rlda", standardise: bool = False) -> None:
        self.classifier = classifier
        self.standardise = standardise

    def fit(self, X: Array, y: Array, groups: Array | None = None) -> Self:
        _check_name(self.classifier, list(CLASSIFIERS))
        examples = _labelled(X, y, groups)
        check_trainable(examples)
        fitted = fit_classifier(examples, self.classifier, standardise=self.standardise)
        self.classes_, self.shape_ = np.unique(y), examples.features.shape[1:]
        self.steps_, self.chosen_ = fitted.steps, fitted.chosen
        return self

    def predict_proba(self, X: Array) -> Floats:
        check_is_fitted(self)
        return _unlabelled(X, self.shape_).through(self.steps_).features

    def predict(self, X: Array) -> Array:
        probabilities = self.predict_proba(X)
        return self.classes_[probabilities.argmax(axis=1)]


class PipelineClassifier(ClassifierMixin, BaseEstimator):
    """A pipeline by name, on unfiltered trials (trials, channels, samples) in µV and in time order.

    `start` is the time of each trial's first sample, in seconds from its marker. Without it the pipeline takes the
    whole trial, beginning with its baseline if it has one. `parameters` are those that `bcidesk pipelines NAME` lists.
    `disturbance` (channels, samples) is for `icsp-lda`. `groups` tell people apart.
    """

    def __init__(
        self,
        pipeline: str = "csp-lda",
        rate: float = 128.0,
        start: float | None = None,
        channels: Sequence[str] | None = None,
        parameters: Mapping[str, Any] | None = None,
        disturbance: Floats | None = None,
    ) -> None:
        self.pipeline = pipeline
        self.rate = rate
        self.start = start
        self.channels = channels
        self.parameters = parameters
        self.disturbance = disturbance

    def fit(self, X: Array, y: Array, groups: Array | None = None) -> Self:
        examples = _labelled(X, y, groups)
        if examples.features.ndim != 3:
            raise ValueError("The trials must have the shape (trials, channels, samples).")
        self.classes_, self.shape_ = np.unique(y), examples.features.shape[1:]
        self._choose_window()
        self._choose_channels()
        windows = self._windows(examples.features)
        examples = replace(
            examples, features=windows, signal=self.signal_, power=windows.var(axis=-1).mean(axis=(1, 2))
        )
        if self.disturbance is not None:
            matrix = covariance(self._filtered(np.asarray(self.disturbance, float)[None])[0, 0])
            examples = replace(examples, disturbances=dict.fromkeys(examples.people(), matrix))
        features = self.recipe_.features(self.signal_)
        fitted = fit_pipeline(self.recipe_, examples.through(features))
        self.steps_, self.chosen_ = features + fitted.steps, fitted.chosen
        return self

    def predict_proba(self, X: Array, groups: Array | None = None) -> Floats:
        """A pipeline that remembers earlier trials starts afresh with each call and each group."""
        check_is_fitted(self)
        examples = _unlabelled(X, self.shape_, groups)
        return examples.having(self._windows(examples.features)).through(self.steps_).features

    def predict(self, X: Array, groups: Array | None = None) -> Array:
        probabilities = self.predict_proba(X, groups)
        return self.classes_[probabilities.argmax(axis=1)]

    def _choose_window(self) -> None:
        recipe, length = make_pipeline(self.pipeline, self.parameters), self.shape_[1]
        first = round((recipe.span[0] if self.start is None else self.start) * self.rate)
        if self.start is None:
            whole = recipe.window[0], (first + length) / self.rate
            if whole[1] - whole[0] >= 0.1:
                recipe = make_pipeline(self.pipeline, {"window": whole, **(self.parameters or {})})
        self.recipe_, self.cut_ = recipe, slice(*(round(edge * self.rate) - first for edge in recipe.span))
        if self.cut_.start < 0 or self.cut_.stop > length:
            raise BcideskError(
                f"{self.pipeline} needs {recipe.span[0]:g} to {recipe.span[1]:g} s around each marker, and the trials "
                f"cover {first / self.rate:g} to {(first + length) / self.rate:g} s. Cut longer ones, or set `window`."
            )

    def _choose_channels(self) -> None:
        labels = map(str, range(self.shape_[0])) if self.channels is None else self.channels
        names = tuple(standard_name(label) for label in labels)
        if len(set(names)) != self.shape_[0]:
            raise BcideskError(
                f"The trials have {self.shape_[0]} channels, so `channels` needs as many different names."
            )
        self.signal_ = replace(self.recipe_.signal(names), rate=self.rate)
        if missing := [name for name in self.signal_.channels if name not in names]:
            raise BcideskError(f"{self.pipeline} needs these among `channels`: {', '.join(missing)}.")
        self.picks_ = [names.index(name) for name in self.signal_.channels]

    def _filtered(self, trials: Floats) -> Floats:
        signal, picked = self.signal_, trials[:, self.picks_]
        if signal.average_reference:
            picked = picked - picked.mean(axis=1, keepdims=True)
        filters = [CausalFilter(design_band(band, signal.rate, signal.order, signal.notch)) for band in signal.bands]
        return np.stack([band(picked.reshape(-1, picked.shape[-1])).reshape(picked.shape) for band in filters], axis=1)

    def _windows(self, trials: Floats) -> Floats:
        return self._filtered(trials)[..., self.cut_]


class ChannelSelector(TransformerMixin, BaseEstimator):
    """Keeps the best channels of features (trials, channels, ...). In (trials, features), each is a channel."""

    def __init__(self, ranking: str = "fisher", keep: int = 8) -> None:
        self.ranking = ranking
        self.keep = keep

    def fit(self, X: Array, y: Array, groups: Array | None = None) -> Self:
        _check_name(self.ranking, [*scores.FEATURE_SCORES, "forward", "elimination"])
        examples = _labelled(X, y, groups)
        self.shape_, self.channels_ = (
            examples.features.shape[1:],
            scores.best_channels(examples, self.ranking, self.keep),
        )
        return self

    def transform(self, X: Array) -> Floats:
        check_is_fitted(self)
        return _unlabelled(X, self.shape_).features[:, self.channels_]


def feature_scores(X: Array, y: Array, score: str = "r2") -> Floats:
    """`t`, signed `r2`, `fisher`, unrectified `auc` or `sparse` weights, shaped like one trial's features."""
    _check_name(score, list(scores.FEATURE_SCORES))
    return scores.feature_scores(_labelled(X, y), score)
