"""Infomax ICA (Bell and Sejnowski 1995), solved by the preconditioned L-BFGS of Ablin, Cardoso and Gramfort (2018).

It minimises -log|det W| + mean Σ 2 log cosh(y/2) over the sources y = Wx. Screening needs hundreds of these fits, and
the usual stochastic solver takes about ten times as long for the same loss.
"""

from collections import deque

import numpy as np

from bcidesk.arrays import Floats

_MOST_STEPS = 40
_TOLERANCE = 2e-3
_MEMORY = 7
_LEAST_CURVATURE = 0.02
# The logistic density's standard deviation.
_SPREAD = np.pi / np.sqrt(3)


class _Point:
    """An unmixing matrix with its loss, and its gradient and curvature for steps W ← (I + E)W."""

    def __init__(self, unmixing: Floats, signals: Floats) -> None:
        self.unmixing = unmixing
        halves = (unmixing / 2).astype(np.float32) @ signals
        slopes, count = np.tanh(halves), signals.shape[1]
        self.gradient = 2 * (slopes @ halves.T).astype(float) / count - np.eye(len(unmixing))
        variances = 4 * np.einsum("ij,ij->i", halves, halves) / count
        self.curvature = np.outer((1 - np.einsum("ij,ij->i", slopes, slopes) / count) / 2, variances)
        # log cosh(u) = |u| - log(1 + |tanh u|), which cannot overflow.
        np.abs(halves, out=halves)
        halves -= np.log(np.add(np.abs(slopes, out=slopes), 1, out=slopes), out=slopes)
        self.loss = 2 * float(halves.sum(axis=1).sum(dtype=float)) / count - np.linalg.slogdet(unmixing)[1]

    def precondition(self, gradient: Floats) -> Floats:
        """Solves the Hessian's 2 × 2 blocks [[a_ij, 1], [1, a_ji]], each first made positive definite."""
        own = self.curvature
        least = (own + own.T - np.sqrt((own - own.T) ** 2 + 4)) / 2
        own = own + np.maximum(_LEAST_CURVATURE - least, 0)
        return (own.T * gradient - gradient.T) / (own * own.T - 1)


def unmix(white: Floats) -> Floats:
    """The unmixing matrix (sources, rows) of whitened signals (rows, samples)."""
    signals, identity = np.ascontiguousarray(white, np.float32), np.eye(len(white))
    point, memory = _Point(_SPREAD * identity, signals), deque[tuple[Floats, Floats]](maxlen=_MEMORY)
    for _ in range(_MOST_STEPS):
        if np.abs(point.gradient).max() < _TOLERANCE:
            break
        direction = _direction(point, memory)
        for step in (direction / 4**tries for tries in range(5)):
            if (better := _Point((identity + step) @ point.unmixing, signals)).loss < point.loss:
                break
        else:
            break
        if np.vdot(step, change := better.gradient - point.gradient) > 0:
            memory.append((step, change))
        point = better
    return point.unmixing


def _direction(point: _Point, memory: deque[tuple[Floats, Floats]]) -> Floats:
    """The two loops of L-BFGS over earlier steps and the changes of gradient that they brought."""
    direction, weights = point.gradient, []
    for step, change in reversed(memory):
        weights.append(np.vdot(step, direction) / np.vdot(step, change))
        direction = direction - weights[-1] * change
    direction = point.precondition(direction)
    for (step, change), weight in zip(memory, reversed(weights), strict=True):
        direction = direction + (weight - np.vdot(change, direction) / np.vdot(step, change)) * step
    return -direction
