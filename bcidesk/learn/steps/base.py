"""A step is one stage of a model: a frozen dataclass of plain arrays and numbers that maps trials to trials."""

import importlib
import pkgutil
from collections.abc import Callable, Sequence
from typing import ClassVar

from bcidesk.arrays import Floats

Transform = Callable[[Floats], Floats]


class Step:
    """Subclasses live in this package and name a `kind`. Kinds and field names are part of the model format.

    A field holds a numeric array, a JSON scalar, a step, or a tuple of those. Trials run along the first axis, in time
    order, and a step gives the same result whether it gets them together or one by one.
    """

    kind: ClassVar[str]
    _types: ClassVar[dict[str, type["Step"]]] = {}

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            Step._types[cls.kind] = cls

    def apply(self, trials: Floats) -> Floats:
        raise NotImplementedError

    def start(self) -> Transform:
        """The transform for a new person. A step that remembers earlier trials overrides this instead of `apply`."""
        return self.apply


def start_all(steps: Sequence[Step]) -> Transform:
    """The steps one after another, for a new person."""
    transforms = [step.start() for step in steps]

    def run(trials: Floats) -> Floats:
        for transform in transforms:
            trials = transform(trials)
        return trials

    return run


def step_types() -> dict[str, type[Step]]:
    package = importlib.import_module(__name__.rpartition(".")[0])
    for module in pkgutil.iter_modules(package.__path__):
        importlib.import_module(f"{package.__name__}.{module.name}")
    return Step._types
