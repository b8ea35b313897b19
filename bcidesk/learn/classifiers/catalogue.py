"""The classifiers by name, each with the settings that tuning chooses from."""

import importlib
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Literal, NamedTuple

from bcidesk.arrays import Array, Floats
from bcidesk.errors import BcideskError
from bcidesk.learn.assessment.examples import Examples
from bcidesk.learn.assessment.splits import Fold, inner_folds, later_third
from bcidesk.learn.classifiers import discriminant, margins
from bcidesk.learn.steps.base import Step

Setting = dict[str, Any]
ClassifierName = Literal[
    "lda", "rlda", "pairwise-lda", "svm", "dsvm", "rbf-svm", "lr", "knn", "lpm", "sparse-fisher", "linear-sparse-fisher"
]


class Classifier(NamedTuple):
    """`fit` gets centred features of mean square norm one, and gives for each setting steps that end in `Linear`."""

    summary: str
    settings: Sequence[Setting]
    fit: Callable[[Examples, Sequence[Setting]], list[tuple[Step, ...]]]
    folds: Callable[[Examples], list[Fold]] = inner_folds
    # Further settings, which mean something only with several people.
    across_people: Sequence[Setting] = ()


def check_available(classifier: str) -> None:
    if classifier != "dsvm":
        return
    try:
        importlib.import_module("cvxopt")
    except ImportError as error:
        raise BcideskError(
            f"The dSVM needs cvxopt, which cannot be loaded ({error}). Install it with: pip install cvxopt. "
            "Or use the plain SVM (--classifier svm)."
        ) from error


def _one_by_one(
    fit: Callable[..., Step | tuple[Step, ...]], examples: Examples, settings: Sequence[Setting]
) -> list[tuple[Step, ...]]:
    results = [fit(examples.features, examples.labels, **setting) for setting in settings]
    return [result if isinstance(result, tuple) else (result,) for result in results]


def classifier_of(
    summary: str, fit: Callable[..., Any], settings: Sequence[Setting] = ({},), **fixed: Any
) -> Classifier:
    """From a function of features, labels and one setting."""
    return Classifier(summary, settings, partial(_one_by_one, partial(fit, **fixed)))


def _svms(examples: Examples, settings: Sequence[Setting]) -> list[tuple[Step, ...]]:
    costs = [setting["cost"] for setting in settings]
    return [(linear,) for linear in margins.linear_svms(examples.features, examples.labels, costs)]


def _dsvms(examples: Examples, settings: Sequence[Setting]) -> list[tuple[Step, ...]]:
    """Time is counted in typical trial intervals."""
    from bcidesk.learn.classifiers.dsvm import dsvm

    check_available("dsvm")
    times = examples.times / (examples.interval() if examples.interval() > 0 else 1.0)
    return [(dsvm(examples.features, examples.labels, times, examples.subjects, **setting),) for setting in settings]


def _sparse(summary: str, loss: str) -> Classifier:
    return classifier_of(summary, margins.sparse_machine, [{"sparseness": s} for s in (0.6, 0.25, 0.1)], loss=loss)


def _neighbours(features: Floats, labels: Array, count: int) -> tuple[Step, ...]:
    return margins.neighbours(features, labels, min(count, len(labels) // 2 | 1))


CLASSIFIERS: dict[str, Classifier] = {
    "lda": classifier_of("Linear discriminant analysis", discriminant.lda, shrink=False),
    "rlda": classifier_of("LDA regularised by Ledoit-Wolf shrinkage", discriminant.lda, shrink=True),
    "pairwise-lda": classifier_of("A shrinkage LDA for each pair of classes", discriminant.pairwise_lda),
    "svm": Classifier("Linear support vector machine", [{"cost": cost} for cost in (0.03, 0.3, 3.0, 30.0)], _svms),
    "dsvm": Classifier(
        "Linear SVM for trials that depend on their neighbours in time",
        [{"cost": cost, "reach": reach} for cost in (0.03, 0.3, 3.0) for reach in (0.0, 4.0, 64.0)],
        _dsvms,
        later_third,
        [{"cost": cost, "reach": 4.0, "by_person": 0.8} for cost in (0.03, 0.3, 3.0)],
    ),
    "rbf-svm": classifier_of(
        "Support vector machine with a Gaussian kernel",
        margins.radial_svm,
        [{"cost": cost, "gamma": gamma} for cost in (1.0, 10.0) for gamma in (0.1, 1.0)],
    ),
    "lr": classifier_of(
        "Regularised logistic regression", discriminant.logistic, [{"cost": 10.0**n} for n in range(-1, 3)]
    ),
    "knn": classifier_of("Nearest neighbours", _neighbours, [{"count": count} for count in (5, 15, 45)]),
    "lpm": _sparse("Linear programming machine: L1 weights, hinge loss", "hinge"),
    "sparse-fisher": _sparse("Sparse Fisher discriminant: L1 weights, squared loss", "squared"),
    "linear-sparse-fisher": _sparse("Linear sparse Fisher discriminant: L1 weights, L1 loss", "absolute"),
}
