"""Fits a rule into a model, or says why it does not suit."""

from typing import NamedTuple

import numpy as np

from bcidesk.errors import BcideskError
from bcidesk.learn.adaptation.bayesian import EnhancedBayesian
from bcidesk.learn.adaptation.data_space import DataSpace
from bcidesk.learn.adaptation.gaussian_rules import ConstrainedMeans, GlobalCovariance, SequentialEM
from bcidesk.learn.adaptation.gaussians import Gaussians
from bcidesk.learn.adaptation.head import Head, find_head
from bcidesk.learn.adaptation.linear_rules import ErrorDriven, PairwisePooledMean, PooledMean
from bcidesk.learn.adaptation.rule import Rule
from bcidesk.learn.adaptation.settings import RULES, AdaptSettings
from bcidesk.learn.model import Model
from bcidesk.learn.steps.adapted import Pairwise, Remix
from bcidesk.learn.steps.base import Step
from bcidesk.learn.steps.linear import Softmax

_TWO_CLASS_RULES = ("errp", "pmean", "pmean-gcov", "cmac")
_GAUSSIAN_RULES = ("pmean-gcov", "sem", "csem", "cmac", "eblda")
_MOST_IMBALANCE = 2.0


class Fitting(NamedTuple):
    """The model's steps are `before`, the rule's own step, and `after`."""

    before: tuple[Step, ...]
    rule: Rule
    after: tuple[Step, ...]


def mismatch(rule: str, model: Model) -> str:
    """Why a rule does not suit a model, or ''."""
    if rule == "dsa":
        return "" if "adapt_reference" in model.extras else "it holds no covariance of its training trials"
    if find_head(model.trial) is None:
        return "its classifier is not linear"
    if rule in _TWO_CLASS_RULES and len(model.classes) > 2:
        return f"the rule is for two classes and the model has {len(model.classes)}"
    if rule in ("errp", *_GAUSSIAN_RULES) and "adapt_projection" not in model.extras:
        return "it holds no projections of its features"
    counts = model.extras.get("adapt_counts", np.ones(1))
    if rule != "errp" and counts.max() > _MOST_IMBALANCE * counts.min():
        return "the rule takes the classes to be equally common, and in training they were not"
    return ""


def suitable_rules(model: Model) -> list[str]:
    return [rule for rule in RULES if not mismatch(rule, model)]


def fit_rule(settings: AdaptSettings, model: Model) -> Fitting:
    if reason := mismatch(settings.rule, model):
        others = suitable_rules(model)
        remedy = f"Choose {', '.join(others)}" if others else "Train it again with a linear classifier"
        raise BcideskError(f"{settings.rule} does not suit {model.name}: {reason}. {remedy}.")
    head = find_head(model.trial)
    if settings.rule == "dsa" or head is None:
        return _fit_data_space(settings, model)
    if settings.rule in _GAUSSIAN_RULES:
        return _fit_gaussian(settings, model, head)
    if settings.rule == "errp":
        return Fitting(
            head.before,
            ErrorDriven(Gaussians.from_extras(model.extras), head.linear, settings.learning_rate),
            head.after,
        )
    head = head.pairwise(len(model.classes))
    kind = PooledMean if settings.rule == "pmean" else PairwisePooledMean
    return Fitting(head.before, kind(head.linear, settings.learning_rate), head.after)


def _fit_data_space(settings: AdaptSettings, model: Model) -> Fitting:
    reference = model.extras["adapt_reference"].astype(float)
    rule = DataSpace(reference, model.extras.get("adapt_recent", reference), settings.learning_rate)
    return Fitting((), rule, tuple(step for step in model.trial.steps if not isinstance(step, Remix)))


def _fit_gaussian(settings: AdaptSettings, model: Model, head: Head) -> Fitting:
    gaussians, after = Gaussians.from_extras(model.extras), head.after
    if len(model.classes) == 2:
        gaussians = gaussians.anchored(head.linear)
    else:
        after = (Pairwise(len(model.classes)) if settings.rule == "eblda" else Softmax(),)
    return Fitting(head.before, _gaussian_rule(settings, gaussians), after)


def _gaussian_rule(settings: AdaptSettings, gaussians: Gaussians) -> Rule:
    match settings.rule:
        case "pmean-gcov":
            return GlobalCovariance(gaussians, settings.learning_rate, settings.covariance_rate)
        case "cmac":
            return ConstrainedMeans(gaussians, settings.learning_rate, settings.class_rate, settings.covariance_rate)
        case "eblda":
            return EnhancedBayesian(gaussians, settings.confidence)
    return SequentialEM(gaussians, settings.learning_rate)
