"""A model's chain at work for one person."""

from collections.abc import Sequence

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.dsp.epochs import Epoch
from bcidesk.dsp.path import Window
from bcidesk.learn.model import Chain
from bcidesk.learn.results import Decision, Probabilities
from bcidesk.learn.steps.base import start_all
from bcidesk.markers import UNKNOWN


class RunningChain:
    """A chain with the state it has built up for one person."""

    def __init__(self, chain: Chain) -> None:
        self._classes = chain.classes
        self._transform = start_all(chain.steps)

    def __call__(self, window: Window) -> Probabilities:
        if window.samples is None:
            return {}
        return name_probabilities(self._classes, self._transform(window.samples[np.newaxis])[0])


def name_probabilities(classes: Sequence[str], probabilities: Floats) -> Probabilities:
    if not np.isfinite(probabilities).all():
        raise FloatingPointError("the model gave a probability that is not a number")
    return dict(zip(classes, probabilities.tolist(), strict=True))


def decision_on(epoch: Epoch, probabilities: Probabilities) -> Decision:
    event, window = epoch
    label = None if event.value == UNKNOWN else event.value
    return Decision(event.time, window.end, label, probabilities, window.problem, window.bad_channels)
