"""Steps that pick, mix and join."""

from dataclasses import dataclass

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.learn.steps.base import Step, start_all


@dataclass(frozen=True, eq=False)
class Pick(Step):
    """Keeps `indices` along one axis."""

    kind = "pick"
    axis: int
    indices: Array

    def apply(self, trials: Floats) -> Floats:
        return trials.take(self.indices, axis=self.axis)


@dataclass(frozen=True, eq=False)
class SpatialFilter(Step):
    """(trials, ..., channels, samples) to (trials, ..., filters, samples)."""

    kind = "spatial-filter"
    filters: Floats

    def apply(self, trials: Floats) -> Floats:
        return self.filters @ trials


@dataclass(frozen=True, eq=False)
class TemporalFilter(Step):
    """(trials, ..., samples) to (trials, ..., outputs), with `weights` (samples, outputs)."""

    kind = "temporal-filter"
    weights: Floats

    def apply(self, trials: Floats) -> Floats:
        return trials @ self.weights


@dataclass(frozen=True, eq=False)
class Prototypes(Step):
    """Puts the classes' mean responses (rows, samples) beside each trial, as further channels."""

    kind = "prototypes"
    responses: Floats

    def apply(self, trials: Floats) -> Floats:
        return np.concatenate([np.broadcast_to(self.responses, trials.shape[:-2] + self.responses.shape), trials], -2)


@dataclass(frozen=True, eq=False)
class Join(Step):
    """Two chains of steps that remember nothing, with their results side by side along the last axis."""

    kind = "join"
    first: tuple[Step, ...]
    second: tuple[Step, ...]
    flatten: bool = False

    def apply(self, trials: Floats) -> Floats:
        parts = [start_all(steps)(trials) for steps in (self.first, self.second)]
        return np.concatenate([part.reshape(len(part), -1) for part in parts] if self.flatten else parts, axis=-1)
