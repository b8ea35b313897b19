"""A model's trial chain with a rule in the place of one of its steps."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bcidesk.learn.adaptation.rule import JudgedTrial, Learning, Lesson, StepRule
from bcidesk.learn.model import Chain, Model
from bcidesk.learn.online.running import Look, RunningSteps, tempered
from bcidesk.learn.steps.adapted import Pairwise
from bcidesk.learn.steps.base import Step
from bcidesk.learn.steps.linear import Linear, Softmax
from bcidesk.learn.steps.scores import Neighbours, RadialKernel

if TYPE_CHECKING:
    from bcidesk.learn.adaptation.settings import AdaptSettings


class Fitting(NamedTuple):
    """The model's steps are `before`, the rule's own step, and `after`."""

    before: tuple[Step, ...]
    rule: StepRule
    after: tuple[Step, ...]


Fit = Callable[[Model, "AdaptSettings"], Fitting]


class AdaptingChain(Learning):
    def __init__(self, fit: Fit, model: Model, settings: "AdaptSettings") -> None:
        super().__init__(model)
        self._fit, self._settings = fit, settings
        self._fitting = fit(model, settings)
        self._extract, self._conclude = RunningSteps(self._fitting.before), RunningSteps(self._fitting.after)
        self._trained = self._fitting.rule.step

    def judge(self, look: Look, keep: bool) -> JudgedTrial:
        (window, weight), step = look(self.view), self._fitting.rule.step
        assert window.samples is not None
        features = self._extract(window.samples, keep)
        probabilities = tempered(self._conclude(step.apply(features[np.newaxis])[0], keep), weight)
        return JudgedTrial(np.array(features.ravel() if isinstance(step, Linear) else features), probabilities)

    def update(self, trial: JudgedTrial, lesson: Lesson) -> str:
        reason = self._fitting.rule.update(trial, lesson)
        self.updates += not reason
        return reason

    def reset(self) -> None:
        self._fitting, self.updates = self._fit(self.model, self._settings), 0

    @property
    def change(self) -> dict[str, float]:
        """How far each array of the adapting step has moved from its trained value, in the Euclidean norm."""
        now, trained = vars(self._fitting.rule.step), vars(self._trained)
        return {name: float(np.linalg.norm(now[name] - trained[name])) for name in now}

    def as_model(self, name: str, simulated: bool) -> Model:
        model, (before, rule, after) = self.model, self._fitting
        card = self.adapted_card(self._settings, simulated)
        extras = {key: value for key, value in model.extras.items() if key.startswith("adapt_")} | rule.extras()
        chain = replace(model.trial, features=before, classifier=(rule.step, *after))
        return replace(model, name=name, trial=chain, card=card, extras=extras, digest="")


@dataclass(frozen=True, eq=False)
class SplitChain:
    """A chain as the steps `before` its last linear one, that step in log odds, and the steps `after` it."""

    before: tuple[Step, ...]
    linear: Linear
    after: tuple[Step, ...]

    def pairwise(self, classes: int) -> "SplitChain":
        """With one score for each pair of classes, which for two classes is the usual form."""
        if isinstance(self.after[-1], Pairwise) or len(self.linear.bias) == 1:
            return self
        first, second = np.array(list(combinations(range(classes), 2))).T
        weights, bias = self.linear.weights, self.linear.bias
        linear = Linear(weights[second] - weights[first], bias[second] - bias[first])
        return SplitChain(self.before, linear, (*self.after[:-1], Pairwise(classes) if classes > 2 else Softmax()))


def find_head(chain: Chain) -> SplitChain | None:
    """None if the classifier is not linear."""
    steps = chain.steps
    found = [(index, step) for index, step in enumerate(steps) if isinstance(step, Linear)]
    if not found or any(isinstance(step, Neighbours | RadialKernel) for step in steps):
        return None
    index, linear = found[-1]
    head, last = SplitChain(steps[:index], linear, steps[index + 1 :]), steps[-1]
    if isinstance(last, Softmax):
        scaled = Linear(last.gain * linear.weights.astype(float), last.gain * linear.bias.astype(float))
        head = replace(head, linear=scaled, after=(*head.after[:-1], Softmax()))
    elif not isinstance(last, Pairwise):
        return None
    return head.pairwise(2) if len(chain.classes) == 2 else head
