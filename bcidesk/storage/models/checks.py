"""Whether a model is within the limits and fits together, so that a bad one fails at loading and not in a session."""

import math

import numpy as np

from bcidesk.dsp.spec import SignalSpec
from bcidesk.dsp.stream import MAX_CHANNELS, MAX_RATE
from bcidesk.learn.model import Chain, Model
from bcidesk.learn.steps.base import start_all

MAX_BANDS = 64
MAX_ORDER = 16
MAX_CLASSES = 64
MAX_SPAN_SECONDS = 30.0
MAX_WINDOW_VALUES = 8_000_000


def check_model(model: Model) -> None:
    """Raises ValueError with the reason."""
    _check_signal(model.signal)
    _check_chain(model.trial, model.signal)
    if model.continuous:
        _require(model.continuous.span[1] == 0, "its sliding window does not end at the present")
        _check_chain(model.continuous, model.signal)


def _check_signal(signal: SignalSpec) -> None:
    _require(_distinct(signal.channels, 1, MAX_CHANNELS), f"it needs 1 to {MAX_CHANNELS} different channels")
    _require(set(signal.essential or ()) <= set(signal.channels), "an essential channel is not among its channels")
    _require(1 <= signal.rate <= MAX_RATE, f"its rate is not between 1 and {MAX_RATE:g} Hz")
    _require(0 < len(signal.bands) <= MAX_BANDS, f"it needs 1 to {MAX_BANDS} bands")
    _require(0 < signal.order <= MAX_ORDER, f"its filter order is not between 1 and {MAX_ORDER}")
    fits = all(0 <= low < high and low < signal.rate / 2 for low, high in signal.bands)
    _require(fits, "a band does not fit its rate")
    _require(signal.notch is None or 0 < signal.notch < MAX_RATE, "its notch is not a frequency")


def _check_chain(chain: Chain, signal: SignalSpec) -> None:
    start, stop = chain.span
    _require(_distinct(chain.classes, 2, MAX_CLASSES), f"it needs 2 to {MAX_CLASSES} different classes")
    within = -MAX_SPAN_SECONDS <= start < stop <= MAX_SPAN_SECONDS
    _require(within, f"a window is empty or reaches more than {MAX_SPAN_SECONDS:g} s from its event")
    shape = (1, len(signal.bands), len(signal.channels), signal.samples(stop) - signal.samples(start))
    _require(0 < math.prod(shape) <= MAX_WINDOW_VALUES, f"a window does not hold 1 to {MAX_WINDOW_VALUES:,} values")
    _check_trial_run(chain, shape)


def _check_trial_run(chain: Chain, shape: tuple[int, ...]) -> None:
    try:
        with np.errstate(all="ignore"):
            result = np.asarray(start_all(chain.steps)(np.random.default_rng(0).normal(0, 10, shape)), dtype=float)
    except Exception as error:
        raise ValueError("its steps do not fit its channels, its windows or each other") from error
    _require(result.shape == (1, len(chain.classes)), "it does not give one probability for each class")
    _require(bool((result >= 0).all() and abs(result.sum() - 1) < 1e-3), "its output is not a set of probabilities")


def _distinct(names: tuple[str, ...], fewest: int, most: int) -> bool:
    return fewest <= len(set(names)) == len(names) <= most


def _require(condition: bool, reason: str) -> None:
    if not condition:
        raise ValueError(reason)
