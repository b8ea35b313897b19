"""Labelled trials, as every fit and every splitter sees them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.dsp.spec import SignalSpec
from bcidesk.learn.steps.base import Step, start_all

_PER_TRIAL = ("features", "labels", "subjects", "times", "runs", "power")
_BATCH = 256


@dataclass(frozen=True, eq=False)
class Examples:
    """Each person's trials are in time order.

    `features` is (trials, ...) and `labels` index `classes`. `times` are seconds on a clock that runs on through a
    person's recordings, `runs` number those recordings, and `power` is the variance of each trial's window.
    """

    features: Floats
    labels: Array
    subjects: Array
    times: Floats
    runs: Array
    power: Floats
    classes: tuple[str, ...]
    signal: SignalSpec
    # By subject, the covariances of signals that a model should ignore.
    disturbances: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def of(
        cls, features: Floats, labels: Array, subjects: Array | None = None, signal: SignalSpec | None = None
    ) -> Self:
        """From plain arrays in time order, with labels of any type."""
        classes, indices = np.unique(labels, return_inverse=True)
        zeros = np.zeros(len(indices), int)
        people = zeros if subjects is None else np.asarray(subjects)
        times, names = np.arange(float(len(zeros))), tuple(str(name) for name in classes)
        return cls(features, indices, people, times, zeros, zeros + 1.0, names, signal or SignalSpec((), ()))

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, which: Array | slice) -> Self:
        return replace(self, **{name: getattr(self, name)[which] for name in _PER_TRIAL})

    def having(self, features: Floats) -> Self:
        return replace(self, features=features)

    @property
    def flat(self) -> Floats:
        return self.features.reshape(len(self), -1)

    @property
    def counts(self) -> Array:
        return np.bincount(self.labels, minlength=len(self.classes))

    def people(self) -> dict[str, Array]:
        """The indices of each person's trials."""
        return {str(name): np.flatnonzero(self.subjects == name) for name in dict.fromkeys(self.subjects)}

    def through(self, steps: Sequence[Step]) -> Self:
        """The same trials after these steps, which start afresh for each person."""
        if not steps:
            return self
        people = list(self.people().values())
        parts = []
        for indices in people:
            transform = start_all(steps)
            parts += [transform(self.features[indices[at : at + _BATCH]]) for at in range(0, len(indices), _BATCH)]
        return self.having(np.concatenate(parts)[np.argsort(np.concatenate(people))])

    def only(self, classes: Sequence[str]) -> Self:
        """The trials of some classes, numbered in the order given."""
        numbers = np.array([classes.index(name) if name in classes else -1 for name in self.classes])
        return replace(self, labels=numbers[self.labels], classes=tuple(classes))[numbers[self.labels] >= 0]

    def interval(self) -> float:
        """The median time from one trial to the next in a recording."""
        steps = np.diff(self.times)[np.diff(self.runs) == 0]
        return float(np.median(steps)) if len(steps) else float("nan")
