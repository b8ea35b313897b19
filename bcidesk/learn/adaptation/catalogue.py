"""The rules. All that is known about one stands in its row."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from bcidesk.dsp.stream import StreamInfo
from bcidesk.errors import BcideskError
from bcidesk.learn.adaptation import flashes, personal
from bcidesk.learn.adaptation.bayesian import EnhancedBayesian
from bcidesk.learn.adaptation.chain import AdaptingChain, Fit, Fitting, SplitChain, find_head
from bcidesk.learn.adaptation.data_space import DataSpace
from bcidesk.learn.adaptation.gaussian_rules import BatchEM, ConstrainedMeans, GlobalCovariance, SequentialEM
from bcidesk.learn.adaptation.gaussians import Gaussians
from bcidesk.learn.adaptation.linear_rules import ErrorDriven, PairwisePooledMean, PooledMean
from bcidesk.learn.adaptation.rule import Learning, StepRule
from bcidesk.learn.model import Model
from bcidesk.learn.steps.adapted import Pairwise, Remix
from bcidesk.learn.steps.base import Step
from bcidesk.learn.steps.linear import Softmax

if TYPE_CHECKING:
    from bcidesk.learn.adaptation.settings import AdaptSettings

Signal = Literal["detector", "key", "cue", "none", "simulated"]
Build = Callable[[Model, "AdaptSettings", StreamInfo], Learning]
# Why a model falls short, or ''.
Need = Callable[[Model], str]

_MOST_IMBALANCE = 2.0
_UNSUPERVISED: tuple[Signal, ...] = ("none",)
_GUIDED: tuple[Signal, ...] = ("cue", "detector", "key", "simulated")


class RuleInfo(NamedTuple):
    summary: str
    build: Build
    needs: tuple[Need, ...]
    # The error signals that it takes, the usual one first.
    signals: tuple[Signal, ...] = _UNSUPERVISED
    # The usual learning rate, or None for a rule that has none.
    rate: float | None = None
    # The settings that only this rule reads.
    settings: tuple[str, ...] = ()
    # The model to start from where there is none.
    blank: Callable[[tuple[str, ...], StreamInfo], Model] | None = None
    # Whether one loud trial could mislead it, so that such trials are kept from it.
    guarded: bool = True
    # Whether what it learns is kept under the subject.
    remembers: bool = False
    # Whether each trial is logged, beside a frozen copy's decision.
    logs_trials: bool = True


def _linear(model: Model) -> str:
    return "" if find_head(model.trial) else "its classifier is not linear"


def _two_classes(model: Model) -> str:
    count = len(model.classes)
    return "" if count == 2 else f"the rule is for two classes and the model has {count}"


def _projections(model: Model) -> str:
    return "" if "adapt_projection" in model.extras else "it holds no projections of its features"


def _reference(model: Model) -> str:
    return "" if "adapt_reference" in model.extras else "it holds no covariance of its training trials"


def _balanced(model: Model) -> str:
    counts = model.extras.get("adapt_counts", np.ones(1))
    is_lopsided = counts.max() > _MOST_IMBALANCE * counts.min()
    return "the rule takes the classes to be equally common, and in training they were not" if is_lopsided else ""


def _head(model: Model) -> SplitChain:
    head = find_head(model.trial)
    assert head is not None
    return head


def _in_chain(fit: Fit) -> Build:
    return lambda model, settings, _: AdaptingChain(fit, model, settings)


def _error_driven(model: Model, settings: "AdaptSettings") -> Fitting:
    head = _head(model)
    rule = ErrorDriven(Gaussians.from_extras(model.extras), head.linear, settings.learning_rate)
    return Fitting(head.before, rule, head.after)


def _data_space(model: Model, settings: "AdaptSettings") -> Fitting:
    reference = model.extras["adapt_reference"].astype(float)
    rule = DataSpace(reference, model.extras.get("adapt_recent", reference), settings.learning_rate)
    return Fitting((), rule, tuple(step for step in model.trial.steps if not isinstance(step, Remix)))


def _on_bias(kind: type[PooledMean]) -> Build:
    def fit(model: Model, settings: "AdaptSettings") -> Fitting:
        head = _head(model).pairwise(len(model.classes))
        return Fitting(head.before, kind(head.linear, settings.learning_rate), head.after)

    return _in_chain(fit)


def _on_gaussians(make: Callable[[Gaussians, "AdaptSettings"], StepRule], pairwise: bool = False) -> Build:
    def fit(model: Model, settings: "AdaptSettings") -> Fitting:
        head, gaussians = _head(model), Gaussians.from_extras(model.extras)
        if len(model.classes) == 2:
            return Fitting(head.before, make(gaussians.anchored(head.linear), settings), head.after)
        last: Step = Pairwise(len(model.classes)) if pairwise else Softmax()
        return Fitting(head.before, make(gaussians, settings), (last,))

    return _in_chain(fit)


_GAUSSIAN = (_linear, _projections, _balanced)
_TWO_GAUSSIANS = (_linear, _two_classes, _projections, _balanced)

RULES = {
    "errp": RuleInfo(
        "Turns the weights away from each detected error",
        _in_chain(_error_driven),
        (_linear, _two_classes, _projections),
        _GUIDED,
        rate=0.05,
    ),
    "pmean": RuleInfo(
        "Moves the bias with the mean of recent trials",
        _on_bias(PooledMean),
        (_linear, _two_classes, _balanced),
        rate=0.05,
    ),
    "pmean-gcov": RuleInfo(
        "Follows the mean and the covariance of recent trials",
        _on_gaussians(lambda gaussians, s: GlobalCovariance(gaussians, s.learning_rate, s.covariance_rate)),
        _TWO_GAUSSIANS,
        rate=0.05,
        settings=("covariance_rate",),
    ),
    "sem": RuleInfo(
        "Follows each class by sequential expectation maximisation",
        _on_gaussians(lambda gaussians, s: SequentialEM(gaussians, s.learning_rate)),
        _GAUSSIAN,
        rate=0.03,
    ),
    "csem": RuleInfo(
        "Follows each class, weighing trials by the error signal",
        _on_gaussians(lambda gaussians, s: SequentialEM(gaussians, s.learning_rate)),
        _GAUSSIAN,
        _UNSUPERVISED + _GUIDED,
        rate=0.03,
    ),
    "csem-batch": RuleInfo(
        "Fits each class again to all recent trials, weighed by the error signal",
        _on_gaussians(lambda gaussians, _: BatchEM(gaussians)),
        _GAUSSIAN,
        _UNSUPERVISED + _GUIDED,
    ),
    "cmac": RuleInfo(
        "Follows the overall mean quickly and the class difference slowly",
        _on_gaussians(
            lambda gaussians, s: ConstrainedMeans(gaussians, s.learning_rate, s.class_rate, s.covariance_rate)
        ),
        _TWO_GAUSSIANS,
        _UNSUPERVISED + _GUIDED,
        rate=0.05,
        settings=("class_rate", "covariance_rate"),
    ),
    "mpmlda": RuleInfo(
        "Moves the midpoint of each pair of classes", _on_bias(PairwisePooledMean), (_linear, _balanced), rate=0.03
    ),
    "dsa": RuleInfo(
        "Maps the channels' recent covariance onto that of training", _in_chain(_data_space), (_reference,), rate=0.05
    ),
    "eblda": RuleInfo(
        "Retrains a Bayesian LDA with the trials it is sure of",
        _on_gaussians(lambda gaussians, s: EnhancedBayesian(gaussians, s.confidence), pairwise=True),
        _GAUSSIAN,
        settings=("confidence",),
    ),
    "personal": RuleInfo(
        "Learns the person's own pattern, and follows it as far as it has earned that",
        personal.Personal,
        (personal.shortcoming,),
        _GUIDED + _UNSUPERVISED,
        blank=personal.blank_model,
        guarded=False,
        remembers=True,
    ),
    "calibrate": RuleInfo(
        "Learns the P300 speller's flashes from the words that are copied first",
        flashes.FlashCalibration,
        (flashes.shortcoming,),
        ("cue",),
        blank=flashes.blank_model,
        logs_trials=False,
    ),
}


def mismatch(rule: str, model: Model) -> str:
    """Why a rule does not suit a model, or ''."""
    if personal.Memory.is_in(model) and not RULES[rule].remembers:
        return "it has learned a person, which this rule would lose"
    return next(filter(None, (need(model) for need in RULES[rule].needs)), "")


def suitable_rules(model: Model) -> list[str]:
    return [rule for rule in RULES if not mismatch(rule, model)]


def check_suits(rule: str, model: Model) -> None:
    if reason := mismatch(rule, model):
        others = suitable_rules(model)
        remedy = f"Choose {', '.join(others)}" if others else "Train it again with a linear classifier"
        raise BcideskError(f"{rule} does not suit {model.name}: {reason}. {remedy}.")


def blank_model(rule: str, classes: tuple[str, ...], info: StreamInfo) -> Model:
    if (blank := RULES[rule].blank) is None:
        raise BcideskError(f"{rule} adapts a trained model, and there is none. Choose a model, or the rule personal.")
    return blank(classes, info)
