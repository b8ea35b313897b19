"""Support vector machines, sparse machines and nearest neighbours. With more than two classes, each meets the rest."""

from collections.abc import Iterable

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.learn.steps.linear import Linear
from bcidesk.learn.steps.scores import Neighbours, RadialKernel


def signs(labels: Array) -> Floats:
    """Targets of ±1: (scores, trials), with one score for two classes."""
    targets = np.where(labels == np.unique(labels)[:, None], 1.0, -1.0)
    return targets[1:] if len(targets) == 2 else targets


def balance(target: Floats) -> Floats:
    """Weights of the trials, averaging one, that make both sides weigh the same."""
    return 0.5 / np.where(target > 0, np.mean(target > 0), np.mean(target < 0))


def _stack(solutions: Iterable[tuple[Floats, float]]) -> Linear:
    weights, biases = zip(*solutions, strict=True)
    return Linear(np.array(weights), np.array(biases))


def _dual(kernel: Floats, target: Floats, cost: float) -> tuple[Floats, float]:
    """Each trial's signed coefficient, and the bias."""
    try:
        support, values, bias = _through_libsvm(kernel, target, cost)
    except (ImportError, AttributeError, TypeError):
        support, values, bias = _through_svc(kernel, target, cost)
    coefficients = np.zeros(len(target))
    coefficients[support] = values
    return coefficients, bias


def _through_svc(kernel: Floats, target: Floats, cost: float) -> tuple[Array, Floats, float]:
    from sklearn.svm import SVC

    machine = SVC(C=cost, kernel="precomputed", class_weight="balanced").fit(kernel, target)
    return machine.support_, machine.dual_coef_[0], machine.intercept_[0]


def _through_libsvm(kernel: Floats, target: Floats, cost: float) -> tuple[Array, Floats, float]:
    """The same by scikit-learn's private binding. SVC's checks of its input take far longer than a small fit."""
    from sklearn.svm import _libsvm

    if not np.isfinite(kernel).all():
        raise ValueError("The features are not all numbers.")
    second = (target > 0).astype(float)
    weights = len(second) / (2 * np.bincount(target > 0))
    _libsvm.set_verbosity_wrap(0)
    fitted = _libsvm.fit(
        np.ascontiguousarray(kernel, float), second, kernel="precomputed", C=cost, class_weight=weights
    )
    return fitted[0], -fitted[3][0], -fitted[4][0]


def kernel_svm(kernel: Floats, labels: Array, cost: float) -> Linear:
    """Weights on the kernel's columns."""
    return _stack(_dual(kernel, target, cost) for target in signs(labels))


def linear_svms(features: Floats, labels: Array, costs: Iterable[float]) -> list[Linear]:
    kernel = features @ features.T
    duals = [kernel_svm(kernel, labels, cost) for cost in costs]
    return [Linear(dual.weights @ features, dual.bias) for dual in duals]


def radial_svm(features: Floats, labels: Array, cost: float, gamma: float) -> tuple[RadialKernel, Linear]:
    dual = kernel_svm(RadialKernel(features, gamma).apply(features), labels, cost)
    support = dual.weights.any(axis=0)
    return RadialKernel(features[support], gamma), Linear(dual.weights[:, support], dual.bias)


def neighbours(features: Floats, labels: Array, count: int) -> tuple[Neighbours, Linear]:
    votes = np.stack([target * balance(target) for target in signs(labels)], axis=1)
    return Neighbours(features, votes, count), Linear(np.eye(votes.shape[1]), np.zeros(votes.shape[1]))


def _programme(features: Floats, target: Floats, penalty: float, hinge: bool) -> tuple[Floats, float]:
    """Solves the dual, which has a variable for each trial; the weights are its multipliers."""
    from scipy.optimize import linprog

    signed, limit = features.T * target, balance(target) / len(target)
    result = linprog(
        -np.ones(len(target)),
        A_ub=np.vstack([signed, -signed]),
        b_ub=np.full(2 * len(signed), penalty),
        A_eq=target[None],
        b_eq=[0.0],
        bounds=np.column_stack([0 * limit if hinge else -limit, limit]),
    )
    positive, negative = np.split(-result.ineqlin.marginals, 2)
    return positive - negative, -result.eqlin.marginals[0]


def _lasso(features: Floats, target: Floats, penalty: float) -> tuple[Floats, float]:
    from sklearn.linear_model import Lasso

    fitted = Lasso(alpha=penalty, tol=1e-3, max_iter=10_000).fit(features, target, sample_weight=balance(target))
    return fitted.coef_, fitted.intercept_


def sparse_machine(features: Floats, labels: Array, sparseness: float, loss: str) -> Linear:
    """L1 weights with the `hinge`, `absolute` or `squared` loss. At a `sparseness` of one, no weight is left."""

    def solve(target: Floats) -> tuple[Floats, float]:
        penalty = sparseness * max(np.abs((target * balance(target)) @ features).max(), 1e-9) / len(target)
        if loss == "squared":
            return _lasso(features, target, penalty)
        return _programme(features, target, penalty, hinge=loss == "hinge")

    return _stack(solve(target) for target in signs(labels))
