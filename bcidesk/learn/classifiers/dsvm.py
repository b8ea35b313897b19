"""The dependent-samples SVM (Reuderink 2011, chapter 4), which lets no run of neighbouring trials weigh too much.

It minimises ½αᵀYKYα - 1ᵀα subject to Dᵀα ≤ c and α ≥ 0. D is dense, but as an exponential kernel on a line it has a
tridiagonal inverse. In the variables β = Dᵀα, each interior-point step is therefore a banded system plus one of the
features' rank, and no trials-by-trials matrix is ever formed.

Across people, a share s of D may tie all of a person's trials together: D = (1 - s) T + s B, where T is the kernel
above and B averages over each person. That adds only as much rank as there are people.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, sparse
from threadpoolctl import ThreadpoolController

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
    """½|Uᵀβ|² - 1ᵀAβ subject to -Aβ ≤ 0 and (1 - s)β + PQᵀβ ≤ c, as the operators that cvxopt asks for.

    A is the inverse of Tᵀ, P (trials, people) says whose each trial is, and PQᵀ = sBA.
    """

    def __init__(self, signed: Floats, inverse: Any, people: Array, share: float) -> None:
        self._factor = inverse.T @ signed
        self._own = 1 - share
        self._banded = sparse.vstack([-inverse, self._own * sparse.eye_array(len(signed))]).tocsr()
        self._whose = np.eye(people.max() + 1)[people][:, : None if share else 0]
        self._pooled = share * inverse.T @ (self._whose / self._whose.sum(axis=0))

    def quadratic(self, x: Any, y: Any, alpha: float = 1.0, beta: float = 0.0) -> None:
        _view(y)[:] = alpha * (self._factor @ (_view(x) @ self._factor)) + beta * _view(y)

    def constraints(self, x: Any, y: Any, alpha: float = 1.0, beta: float = 0.0, trans: str = "N") -> None:
        _view(y)[:] = alpha * (self._forwards if trans == "N" else self._backwards)(_view(x)) + beta * _view(y)

    def _forwards(self, x: Floats) -> Floats:
        return self._banded @ x + np.concatenate([0 * x, self._whose @ (x @ self._pooled)])

    def _backwards(self, z: Floats) -> Floats:
        return self._banded.T @ z + self._pooled @ (z[len(z) // 2 :] @ self._whose)

    def kkt_solver(self, scaling: dict[str, Any]) -> Callable[[Any, Any, Any], None]:
        scale = _view(scaling["di"]).copy()
        solve_normal = self._factorise(scale)

        def solve(x: Any, _: Any, z: Any) -> None:
            _view(x)[:] = solve_normal(_view(x) + self._backwards(scale**2 * _view(z)))
            _view(z)[:] = scale * (self._forwards(_view(x)) - _view(z))

        return solve

    def _factorise(self, scale: Floats) -> Callable[[Floats], Floats]:
        """Solves (banded + V diag(±1) Vᵀ)x = r by Woodbury's identity. V holds U and two columns for each person."""
        scaled = sparse.diags_array(scale) @ self._banded
        banded, weighted = scaled.T @ scaled, scale[len(scale) // 2 :, None] ** 2 * self._whose
        totals = np.sqrt(weighted.sum(axis=0))
        mixed = self._own * weighted / totals
        columns = np.asfortranarray(np.hstack([self._factor, self._pooled * totals + mixed, mixed]))
        directions = np.where(np.arange(columns.shape[1]) < columns.shape[1] - len(totals), 1.0, -1.0)
        bands = np.stack([np.pad(banded.diagonal(-offset), (0, offset)) for offset in range(3)])
        try:
            root = linalg.cholesky_banded(bands, lower=True)
            thin = linalg.lapack.dtbtrs(root, columns, uplo="L")[0]
            core = linalg.lu_factor(thin.T @ thin + np.diag(directions))
        except ValueError as error:
            # cvxopt then stops at its last iterate, which by that point is at the limit of precision.
            raise ArithmeticError from error

        def solve(right: Floats) -> Floats:
            half = linalg.lapack.dtbtrs(root, right, uplo="L")[0]
            half -= thin @ linalg.lu_solve(core, half @ thin)
            return linalg.lapack.dtbtrs(root, half, uplo="L", trans="T")[0]

        return solve


def _view(column: Any) -> Floats:
    return np.asarray(column)[:, 0]


# NumPy and SciPy each bring a pool of threads. Called by turns, as here, the idle pool spins on the other's cores.
@ThreadpoolController().wrap(limits=1, user_api="blas")
def solve_dual(signed: Floats, inverse: Any, limits: Floats, people: Array, share: float) -> Floats:
    """α, given each trial's features times its sign, and the limit c of each."""
    from cvxopt import matrix, solvers

    if signed.shape[1] > len(signed):
        signed = np.linalg.qr(signed.T).R.T
    programme = _Programme(signed, inverse, people, share)
    solution = solvers.coneqp(
        programme.quadratic,
        matrix(-inverse.sum(axis=0)),
        programme.constraints,
        matrix(np.concatenate([0.0 * limits, limits])),
        kktsolver=programme.kkt_solver,
        options={"show_progress": False, "refinement": 1},
    )
    return inverse @ _view(solution["x"])


def dsvm(
    features: Floats, labels: Array, times: Floats, people: Array, cost: float, reach: float, by_person: float = 0.0
) -> Linear:
    """Trials of one class and person depend on each other over about `reach`, in the unit of `times`.

    `by_person`, below one, is the share of the dependency that all of a person's trials have in common.
    """
    whose = np.unique(people, return_inverse=True)[1]
    groups = whose * (labels.max() + 1) + labels
    order = np.lexsort((times, groups))
    inverse = inverse_dependency(times[order], groups[order], reach)
    extended = np.column_stack([features[order], np.ones(len(order))])
    rows = []
    for target in signs(labels[order]):
        signed = target[:, None] * extended
        rows.append(solve_dual(signed, inverse, cost * balance(target), whose[order], by_person) @ signed)
    weights = np.array(rows)
    return Linear(weights[:, :-1], weights[:, -1])
