"""Finds the linear classifier inside a model, and brings it into the form that a rule needs."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from bcidesk.learn.model import Chain
from bcidesk.learn.steps.adapted import Pairwise
from bcidesk.learn.steps.base import Step
from bcidesk.learn.steps.linear import Linear, Softmax
from bcidesk.learn.steps.scores import Neighbours, RadialKernel


@dataclass(frozen=True, eq=False)
class Head:
    """A chain as the steps `before` its last linear one, that step in log odds, and the steps `after` it."""

    before: tuple[Step, ...]
    linear: Linear
    after: tuple[Step, ...]

    def pairwise(self, classes: int) -> "Head":
        """With one score for each pair of classes, which for two classes is the usual form."""
        if isinstance(self.after[-1], Pairwise) or len(self.linear.bias) == 1:
            return self
        first, second = np.array(list(combinations(range(classes), 2))).T
        weights, bias = self.linear.weights, self.linear.bias
        linear = Linear(weights[second] - weights[first], bias[second] - bias[first])
        return Head(self.before, linear, (*self.after[:-1], Pairwise(classes) if classes > 2 else Softmax()))


def find_head(chain: Chain) -> Head | None:
    """None if the classifier is not linear."""
    steps = chain.steps
    found = [(index, step) for index, step in enumerate(steps) if isinstance(step, Linear)]
    if not found or any(isinstance(step, Neighbours | RadialKernel) for step in steps):
        return None
    index, linear = found[-1]
    head, last = Head(steps[:index], linear, steps[index + 1 :]), steps[-1]
    if isinstance(last, Softmax):
        scaled = Linear(last.gain * linear.weights.astype(float), last.gain * linear.bias.astype(float))
        head = replace(head, linear=scaled, after=(*head.after[:-1], Softmax()))
    elif not isinstance(last, Pairwise):
        return None
    return head.pairwise(2) if len(chain.classes) == 2 else head
