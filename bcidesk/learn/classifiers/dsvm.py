"""The dependent-samples SVM (Reuderink 2011, chapter 4), which lets no run of neighbouring trials weigh too much.

It minimises ½αᵀYKYα - 1ᵀα subject to Dᵀα ≤ c and α ≥ 0. D is dense, but as an exponential kernel on a line it has a
tridiagonal inverse. In the variables β = Dᵀα, each interior-point step is therefore a banded system plus one of the
features' rank, and no trials-by-trials matrix is ever formed.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, sparse

from bcidesk.arrays import Array, Floats
from bcidesk.learn.classifiers.margins import balance, signs
from bcidesk.learn.steps.linear import Linear

# Trials at one time would make D singular.
_SMALLEST_GAP = 1e-3


def inverse_dependency(times: Floats, groups: Array, reach: float) -> Any:
    """The sparse inverse of Dᵀ, for trials sorted by group and then time. A `reach` of zero makes D the identity."""
    gaps = np.maximum(np.diff(times) / reach, _SMALLEST_GAP) if reach else np.full(len(times) - 1, np.inf)
    link = np.exp(-gaps) * (np.diff(groups) == 0)
    gain = link / (1 - link**2)
    diagonal = 1 + np.pad(link * gain, (0, 1)) + np.pad(link * gain, (1, 0))
    sums = linalg.solveh_banded(np.stack([diagonal, np.pad(-gain, (0, 1))]), np.ones(len(times)), lower=True)
    return (sparse.diags_array([-gain, diagonal, -gain], offsets=(-1, 0, 1)) @ sparse.diags_array(sums)).tocsr()


class _Programme:
    """½|Uᵀβ|² - 1ᵀAβ subject to -Aβ ≤ 0 and β ≤ c, as the operators that cvxopt asks for."""

    def __init__(self, signed: Floats, inverse: Any) -> None:
        self._inverse = inverse
        self._factor = np.asfortranarray(inverse.T @ signed)
        self._constraints = sparse.vstack([-inverse, sparse.eye_array(len(signed))]).tocsr()

    def quadratic(self, x: Any, y: Any, alpha: float = 1.0, beta: float = 0.0) -> None:
        _view(y)[:] = alpha * (self._factor @ (_view(x) @ self._factor)) + beta * _view(y)

    def constraints(self, x: Any, y: Any, alpha: float = 1.0, beta: float = 0.0, trans: str = "N") -> None:
        _view(y)[:] = alpha * ((self._constraints if trans == "N" else self._constraints.T) @ _view(x)) + beta * _view(
            y
        )

    def kkt_solver(self, scaling: dict[str, Any]) -> Callable[[Any, Any, Any], None]:
        scale = _view(scaling["di"]).copy()
        scaled = sparse.diags_array(scale) @ self._constraints
        solve_normal = self._factorise(scaled.T @ scaled)

        def solve(x: Any, _: Any, z: Any) -> None:
            _view(x)[:] = solve_normal(_view(x) + scaled.T @ (scale * _view(z)))
            _view(z)[:] = scaled @ _view(x) - scale * _view(z)

        return solve

    def _factorise(self, banded: Any) -> Callable[[Floats], Floats]:
        """Solves (banded + UUᵀ)x = r by Woodbury's identity."""
        bands = np.stack([np.pad(banded.diagonal(-offset), (0, offset)) for offset in range(3)])
        try:
            root = linalg.cholesky_banded(bands, lower=True)
            thin = linalg.lapack.dtbtrs(root, self._factor, uplo="L")[0]
            core = linalg.cho_factor(thin.T @ thin + np.eye(thin.shape[1]))
        except ValueError as error:
            # cvxopt then stops at its last iterate, which by that point is at the limit of precision.
            raise ArithmeticError from error

        def solve(right: Floats) -> Floats:
            half = linalg.lapack.dtbtrs(root, right, uplo="L")[0]
            half -= thin @ linalg.cho_solve(core, half @ thin)
            return linalg.lapack.dtbtrs(root, half, uplo="L", trans="T")[0]

        return solve


def _view(column: Any) -> Floats:
    return np.asarray(column)[:, 0]


def solve_dual(signed: Floats, inverse: Any, limits: Floats) -> Floats:
    """α, given each trial's features times its sign, and the limit c of each."""
    from cvxopt import matrix, solvers

    if signed.shape[1] > len(signed):
        signed = np.linalg.qr(signed.T).R.T
    programme = _Programme(signed, inverse)
    solution = solvers.coneqp(
        programme.quadratic,
        matrix(-inverse.sum(axis=0)),
        programme.constraints,
        matrix(np.concatenate([0.0 * limits, limits])),
        kktsolver=programme.kkt_solver,
        options={"show_progress": False, "refinement": 1},
    )
    return inverse @ _view(solution["x"])


def dsvm(features: Floats, labels: Array, times: Floats, people: Array, cost: float, reach: float) -> Linear:
    """Trials of one class and person depend on each other over about `reach`, in the unit of `times`."""
    groups = np.unique(people, return_inverse=True)[1] * (labels.max() + 1) + labels
    order = np.lexsort((times, groups))
    inverse = inverse_dependency(times[order], groups[order], reach)
    extended = np.column_stack([features[order], np.ones(len(order))])
    rows = []
    for target in signs(labels[order]):
        signed = target[:, None] * extended
        rows.append(solve_dual(signed, inverse, cost * balance(target)) @ signed)
    weights = np.array(rows)
    return Linear(weights[:, :-1], weights[:, -1])
