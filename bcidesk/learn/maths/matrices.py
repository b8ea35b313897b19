"""Covariance matrices and functions of them. All cope with the rank that the average reference costs."""

from collections.abc import Callable
from functools import cache

import numpy as np

from bcidesk.arrays import Array, Floats

_RANK_TOLERANCE = 1e-10


def covariance(windows: Floats) -> Floats:
    """(..., channels, samples) to (..., channels, channels)."""
    centred = windows - windows.mean(axis=-1, keepdims=True)
    return centred @ centred.swapaxes(-1, -2) / windows.shape[-1]


def shrink(matrices: Floats, amount: Floats | float) -> Floats:
    """Towards the identity of the same trace."""
    size = matrices.shape[-1]
    weight = np.asarray(amount)[..., None, None]
    level = np.trace(matrices, axis1=-2, axis2=-1)[..., None, None] / size
    return (1 - weight) * matrices + weight * level * np.eye(size)


def ledoit_wolf(windows: Floats) -> Floats:
    """Covariances with the shrinkage of Ledoit and Wolf (2004)."""
    centred = windows - windows.mean(axis=-1, keepdims=True)
    plain = covariance(centred)
    return shrink(plain, ledoit_wolf_amount(centred, (plain**2).sum(axis=(-2, -1))))


def ledoit_wolf_amount(centred: Floats, squares: Floats) -> Floats:
    """For centred (..., channels, samples) whose covariance's entries have the sum of `squares`."""
    lengths = (centred**2).sum(axis=-2)
    distance = squares - lengths.mean(axis=-1) ** 2 / centred.shape[-2]
    scatter = np.maximum((lengths**2).mean(axis=-1) - squares, 0) / centred.shape[-1]
    return scatter / np.maximum(np.maximum(distance, scatter), np.finfo(float).tiny)


def _of_eigenvalues(matrices: Floats, function: Callable[[Floats], Floats]) -> Floats:
    """Directions that hold no variance map to zero."""
    values, vectors = np.linalg.eigh(matrices)
    present = values > _RANK_TOLERANCE * np.abs(values[..., -1:])
    mapped = np.where(present, function(np.where(present, values, 1.0)), 0.0)
    return (vectors * mapped[..., None, :]) @ vectors.swapaxes(-1, -2)


def inverse_root(matrices: Floats) -> Floats:
    """The symmetric one."""
    return _of_eigenvalues(matrices, lambda values: values**-0.5)


def logarithm(matrices: Floats) -> Floats:
    return _of_eigenvalues(matrices, np.log)


def whitener(matrix: Floats) -> Floats:
    """Filters (rank, channels) whose outputs are uncorrelated with variance one, strongest direction first."""
    values, vectors = np.linalg.eigh(matrix)
    present = values > _RANK_TOLERANCE * values[-1]
    return (vectors[:, present] / np.sqrt(values[present])).T[::-1]


@cache
def _triangle(size: int) -> tuple[Array, Array, Floats]:
    rows, columns = np.triu_indices(size)
    return rows, columns, np.where(rows == columns, 1.0, np.sqrt(2))


def vectorise(matrices: Floats) -> Floats:
    """The upper triangle of symmetric matrices, weighted so that inner products stay the same."""
    rows, columns, weights = _triangle(matrices.shape[-1])
    return matrices[..., rows, columns] * weights


def unvectorise(vectors: Floats) -> Floats:
    size = int(np.sqrt(2 * vectors.shape[-1]))
    rows, columns, weights = _triangle(size)
    matrices = np.zeros((*vectors.shape[:-1], size, size))
    matrices[..., rows, columns] = matrices[..., columns, rows] = vectors / weights
    return matrices


def reordered_pairs(order: Array) -> Array:
    """For each entry (i, j) of a vectorised matrix, where the entry (order[i], order[j]) stands."""
    rows, columns, _ = _triangle(len(order))
    places = np.zeros((len(order), len(order)), int)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    return places[order[rows], order[columns]]
