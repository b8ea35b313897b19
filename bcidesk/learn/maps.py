"""What a model listens to: its spatial filters, and the scalp patterns of the sources behind them."""

from collections.abc import Iterator, Sequence

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.learn.assessment.examples import Examples
from bcidesk.learn.maths import matrices, spatial
from bcidesk.learn.pipelines.base import Fitted
from bcidesk.learn.steps.base import Step
from bcidesk.learn.steps.covariance import FilteredPower
from bcidesk.learn.steps.linear import Linear
from bcidesk.learn.steps.mixing import Join, Pick, SpatialFilter
from bcidesk.learn.steps.spectra import Welch

MOST_MAPS = 6


def scalp_maps(examples: Examples, fitted: Fitted, covariances: Floats) -> dict[str, Floats]:
    """`filters` and `patterns` (maps, channels), if the model has any. `covariances` is (bands, channels, channels)."""
    if maps := _channel_maps(examples, fitted):
        return maps
    if (filters := _own_filters(fitted.features)) is not None:
        return {"filters": filters, "patterns": spatial.patterns(filters, covariances[-1])}
    first = fitted.classifier[0]
    return covariance_maps(first, covariances) if isinstance(first, Linear) else {}


def _every(steps: Sequence[Step]) -> Iterator[Step]:
    for step in steps:
        yield from _every(step.first + step.second) if isinstance(step, Join) else (step,)


def _own_filters(steps: Sequence[Step]) -> Floats | None:
    found = next((step.filters for step in _every(steps) if isinstance(step, FilteredPower | SpatialFilter)), None)
    if found is not None and isinstance(steps[-1], Pick) and isinstance(steps[-2], Welch):
        found = found[steps[-1].indices]
    return None if found is None else found[:MOST_MAPS]


def covariance_maps(linear: Linear, covariances: Floats) -> dict[str, Floats]:
    """Weights on whitened covariances form symmetric matrices, whose strongest eigenvectors are the filters.

    Several matrices, as for several bands, are added up.
    """
    size = covariances.shape[-1]
    if linear.weights.shape[1] % (entries := size * (size + 1) // 2):
        return {}
    values, vectors = np.linalg.eigh(matrices.unvectorise(linear.weights.reshape(len(linear.bias), -1, entries).sum(1)))
    strongest = np.argsort(-np.abs(values).ravel())[:MOST_MAPS]
    covariance = matrices.shrink(covariances.mean(axis=0), 0.01)
    filters = vectors.swapaxes(1, 2).reshape(-1, size)[strongest] @ matrices.inverse_root(covariance)
    return {"filters": filters, "patterns": spatial.patterns(filters, covariance)}


def _channel_maps(examples: Examples, fitted: Fitted) -> dict[str, Floats]:
    """For a model that is linear in each channel's features: one map of the weights for each score, and its pattern."""
    linear, shape = fitted.classifier[0], examples.features.shape
    linear_features = all(isinstance(step, Pick | SpatialFilter) for step in fitted.features)
    if not (isinstance(linear, Linear) and linear_features and shape[1:3] == (1, len(examples.signal.channels))):
        return {}
    if any(isinstance(step, Pick) and step.axis != 2 for step in fitted.features):
        return _channel_maps(examples.through(fitted.features), Fitted((), fitted.classifier))
    mixing = np.eye(shape[2])
    for step in fitted.features:
        mixing = step.apply(mixing[None, None])[0, 0]
    weights = mixing.T @ linear.weights.reshape(len(linear.bias), len(mixing), -1)
    centred = examples.flat - examples.flat.mean(axis=0)
    patterns = (weights.reshape(len(weights), -1) @ centred.T @ centred).reshape(weights.shape) / len(centred)
    # Of a channel's several features, the mixture in which the pattern is strongest.
    course = np.linalg.svd(patterns, full_matrices=False)[2][:, 0]
    course *= np.where(course.sum(axis=1, keepdims=True) < 0, -1, 1)
    filters, patterns = (np.einsum("scf,sf->sc", values, course)[:MOST_MAPS] for values in (weights, patterns))
    return {"filters": filters, "patterns": patterns}
