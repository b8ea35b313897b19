"""Ridge regression on covariance features, with what is known beforehand about heads built in.

Left and right mirror each other, pairs of distant electrodes matter less than neighbours, and what holds in one part
of a trial tends to hold in the next. All three are priors on the weights w = Bv: the fit minimises
‖y − XBv‖² + λ‖v‖², where the columns of B are the pairs of features that a mirror swaps, each scaled by the nearness
of its two electrodes and shared in part with the same pair in the trial's other parts.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from bcidesk.arrays import Array, Floats
from bcidesk.learn.assessment.examples import Examples
from bcidesk.learn.assessment.splits import inner_folds
from bcidesk.learn.classifiers.tuning import calibrate, with_probabilities
from bcidesk.learn.maths.anatomy import are_placed, mirror_class, mirror_electrode, nearness
from bcidesk.learn.maths.matrices import reordered_pairs
from bcidesk.learn.pipelines.base import Fitted
from bcidesk.learn.steps.linear import Linear

# In units of the mean square norm of a trial's features.
PENALTIES = (3.0, 9.0, 27.0)
_SHARED_BETWEEN_PARTS = 0.7


class _Solution(NamedTuple):
    weights: Floats
    bias: Floats
    held_out: Floats


def fit_mirrored_ridge(examples: Examples, penalties: Sequence[float] = PENALTIES) -> Fitted:
    """For features (trials, parts, bands, channel pairs). The penalty and the calibration come from inner folds."""
    tests = [fold.test for fold in inner_folds(examples)]
    shares = [_solve(examples, *problem, tests, penalties) for problem in _problems(examples)]
    solutions = [_added(both) for both in zip(*shares, strict=True)]
    calibrations = [calibrate(solution.held_out, examples.labels) for solution in solutions]
    best = int(np.argmin([loss for _, loss in calibrations]))
    linear = Linear(solutions[best].weights, solutions[best].bias)
    return Fitted(
        (), with_probabilities((linear,), calibrations[best][0], examples.counts), {"penalty": penalties[best]}
    )


def _added(solutions: Sequence[_Solution]) -> _Solution:
    return _Solution(*(np.sum(field, axis=0) for field in zip(*solutions, strict=True)))


def _problems(examples: Examples) -> list[tuple[sparse.csr_array, Floats, bool]]:
    """Independent regressions whose solutions add up, each as (basis of the weights, targets, whether it has a bias).

    Training on every trial and its mirror image is the same as fitting what changes sign in a mirror and what does not
    apart, each with half the features. One person's asymmetry is their own, so it is kept.
    """
    channels, count = examples.signal.channels, len(examples.classes)
    codes = np.array([[-1.0], [1.0]]) if count == 2 else np.eye(count)
    electrodes = _positions_in(channels, [mirror_electrode(name) for name in channels])
    classes = _positions_in(examples.classes, [mirror_class(name) for name in examples.classes])
    if electrodes is None or classes is None or not are_placed(channels) or len(examples.people()) == 1:
        return [(_basis(examples, np.arange(len(channels)), 1), codes[examples.labels], True)]
    halves = {sign: (codes + sign * codes[classes])[examples.labels] / 2 for sign in (1, -1)}
    return [(_basis(examples, electrodes, sign), half, sign > 0) for sign, half in halves.items() if half.any()]


def _positions_in(names: Sequence[str], wanted: Sequence[str]) -> Array | None:
    return np.array([names.index(name) for name in wanted]) if set(wanted) == set(names) else None


def _basis(examples: Examples, mirror: Array, sign: int) -> sparse.csr_array:
    """(features, fewer features): those that a mirror multiplies by `sign`, each as large as it is likely to matter."""
    parts, bands, pairs = examples.features.shape[1:]
    rows, columns = np.triu_indices(len(mirror))
    own, twin, identity = np.arange(pairs), reordered_pairs(mirror), sparse.eye_array(pairs, format="csr")
    scale = nearness(examples.signal.channels)[rows, columns] / np.where(own == twin, 2, np.sqrt(2))
    one = ((identity + sign * identity[twin]) * scale).tocsc()[:, (own < twin) | ((own == twin) & (sign > 0))]
    between_parts = np.kron(np.eye(parts) + _SHARED_BETWEEN_PARTS / parts, np.eye(bands))
    return sparse.csr_array(sparse.kron(sparse.csr_array(between_parts), one, format="csr"), dtype=np.float32)


def _solve(
    examples: Examples,
    basis: sparse.csr_array,
    targets: Floats,
    has_bias: bool,
    tests: Sequence[Array],
    penalties: Sequence[float],
) -> list[_Solution]:
    """One solution for each penalty."""
    features = examples.flat.astype(np.float32) @ basis
    centre = features.mean(axis=0) if has_bias else np.zeros(features.shape[1], np.float32)
    features -= centre
    aims = (targets - targets.mean(axis=0) if has_bias else targets).astype(np.float32)
    unit = float(np.mean(features**2)) * features.shape[1] or 1.0
    ridge = _Ridge(features, aims)
    held_out = np.zeros((len(penalties), *targets.shape))
    for test in tests:
        held_out[:, test] = [features[test] @ w for w in ridge.weights(unit * np.array(penalties), without=test)]
    final = ridge.weights(unit * np.array(penalties), without=np.zeros(0, int))
    return [
        _Solution((basis @ w).T.astype(float), -(centre @ w).astype(float), scores)
        for w, scores in zip(final, held_out, strict=True)
    ]


class _Ridge:
    """v = (XᵀX + λI)⁻¹Xᵀy, or the equal Xᵀ(XXᵀ + λI)⁻¹y if trials are fewer than features. Products are made once."""

    def __init__(self, features: Floats, targets: Floats) -> None:
        self._features, self._targets = features, targets
        self._dual = len(features) < features.shape[1]
        self._gram = features @ features.T if self._dual else features.T @ features

    def weights(self, penalties: Floats, without: Array) -> list[Floats]:
        targets = self._targets.copy()
        targets[without] = 0
        if not self._dual:
            out = self._features[without]
            gram, moments = self._gram - out.T @ out, self._features.T @ targets
            return [_solve_penalised(gram, penalty, moments) for penalty in penalties]
        kept = np.setdiff1d(np.arange(len(targets)), without)
        gram, features = self._gram[np.ix_(kept, kept)], self._features[kept]
        return [features.T @ _solve_penalised(gram, penalty, targets[kept]) for penalty in penalties]


def _solve_penalised(gram: Floats, penalty: float, right: Floats) -> Floats:
    system = gram.copy()
    system[np.diag_indices_from(system)] += penalty
    return linalg.cho_solve(linalg.cho_factor(system.T, overwrite_a=True, check_finite=False), right)
