"""Spatial filters. Each function gives (filters, channels)."""

import warnings

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.learn.maths import matrices
from bcidesk.learn.maths.infomax import unmix

_ICA_POINTS = 20_000


def class_means(values: Floats, labels: Array) -> Floats:
    return np.stack([values[labels == label].mean(axis=0) for label in np.unique(labels)])


def generalised_eigenvectors(wanted: Floats, total: Floats) -> Floats:
    """Solutions of wanted v = d total v, the largest d first."""
    whitener = matrices.whitener(total)
    return np.linalg.eigh(whitener @ wanted @ whitener.T)[1].T[::-1] @ whitener


def csp(means: Floats, count: int) -> Floats:
    """Common spatial patterns of the classes' mean covariances. For two, from both ends of the spectrum in turn."""
    if len(means) > 2:
        return multiclass_csp(means, count)
    filters = generalised_eigenvectors(means[0], means.sum(axis=0))
    return np.stack([filters, filters[::-1]], axis=1).reshape(-1, filters.shape[1])[: min(count, len(filters))]


def invariant_csp(means: Floats, disturbance: Floats, invariance: float, per_class: int = 2) -> Floats:
    """Blankertz et al. (2008): filters that also keep out the `disturbance` covariance, scaled to the classes' sum."""
    total = means.sum(axis=0)
    mixed = (1 - invariance) * total + invariance * disturbance * np.trace(total) / np.trace(disturbance)
    return np.concatenate([generalised_eigenvectors(mean, mixed)[:per_class] for mean in means])


def multiclass_csp(means: Floats, count: int) -> Floats:
    """Joint diagonalisation, keeping the filters that tell most about the class (Grosse-Wentrup and Buss 2008)."""
    from pyriemann.geometry.ajd import ajd_pham

    whitener = matrices.whitener(means.mean(axis=0))
    # More than two matrices have no exact solution, and further sweeps change little.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        unmixing = ajd_pham(matrices.shrink(whitener @ means @ whitener.T, 1e-6), n_iter_max=100, eps=1e-4)[0]
    filters = unmixing / np.linalg.norm(unmixing, axis=1, keepdims=True) @ whitener
    power = np.maximum(((filters @ means) * filters).sum(axis=-1), 1e-12)
    information = -np.log(power).mean(axis=0) / 2 - 3 / 16 * ((power**2).mean(axis=0) - 1) ** 2
    return filters[np.argsort(-information)[:count]]


def patterns(filters: Floats, covariance: Floats) -> Floats:
    """How each filter's source shows on the channels: the covariance times the filter (Haufe et al. 2014)."""
    return filters @ covariance


def xdawn(response: Floats, total: Floats, count: int) -> Floats:
    """The filters behind which a mean response (channels, samples) stands out most (Rivet et al. 2009)."""
    return generalised_eigenvectors(matrices.covariance(response), total)[:count]


def infomax(windows: Floats) -> Floats:
    """Independent components of (trials, channels, samples), from an evenly spread sample of their time points."""
    points = (windows - windows.mean(axis=-1, keepdims=True)).swapaxes(1, 2).reshape(-1, windows.shape[1])
    points = points[:: -(-len(points) // _ICA_POINTS)]
    whitener = matrices.whitener(matrices.covariance(points.T))
    if len(whitener) < 2:
        return whitener
    return unmix(whitener @ points.T) @ whitener


def tangent_whitener(covariances: Floats) -> Floats:
    """The inverse root of the Riemannian mean."""
    from pyriemann.geometry.mean import mean_riemann

    return matrices.inverse_root(mean_riemann(covariances, tol=1e-6))
