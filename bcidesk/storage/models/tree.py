"""A model as a tree of JSON values that refers to named arrays, and back."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any, TypeVar

import numpy as np
from pydantic import TypeAdapter, ValidationError

from bcidesk.arrays import Array
from bcidesk.dsp.spec import SignalSpec
from bcidesk.errors import explain_invalid
from bcidesk.learn.model import Card, Chain, Model
from bcidesk.learn.steps.base import Step, step_types

MAX_STEPS = 1000
T = TypeVar("T")


def describe_model(model: Model) -> tuple[dict[str, Any], dict[str, Array]]:
    arrays: dict[str, Array] = {}
    tree = {
        "name": model.name,
        "trigger": model.trigger,
        "card": asdict(model.card),
        "signal": asdict(model.signal),
        "trial": _describe_chain(model.trial, arrays),
        "continuous": _describe_chain(model.continuous, arrays) if model.continuous else None,
        "extras": {name: _describe(np.asarray(model.extras[name]), arrays) for name in sorted(model.extras)},
    }
    return tree, arrays


def build_model(tree: Mapping[str, Any], arrays: Mapping[str, Array]) -> Model:
    builder = _Builder(arrays)
    return Model(
        name=_checked(str, tree, "name"),
        signal=_checked(SignalSpec, tree, "signal"),
        trial=builder.chain(tree["trial"]),
        continuous=None if tree["continuous"] is None else builder.chain(tree["continuous"]),
        trigger=_checked(str, tree, "trigger"),
        card=_checked(Card, tree, "card"),
        extras={name: arrays[node["array"]] for name, node in tree["extras"].items()},
    )


def _describe_chain(chain: Chain, arrays: dict[str, Array]) -> dict[str, Any]:
    steps = {"features": _describe(chain.features, arrays), "classifier": _describe(chain.classifier, arrays)}
    return {"span": [float(edge) for edge in chain.span], "classes": list(chain.classes), **steps}


def _describe(value: Any, arrays: dict[str, Array]) -> Any:
    if isinstance(value, Step):
        names = [field.name for field in fields(value) if field.init]  # type: ignore[arg-type]
        return {"step": value.kind, "fields": {name: _describe(getattr(value, name), arrays) for name in names}}
    if isinstance(value, np.ndarray):
        name = f"arrays/{len(arrays)}.npy"
        arrays[name] = value
        return {"array": name}
    if isinstance(value, tuple | list):
        return [_describe(item, arrays) for item in value]
    if isinstance(value, float) and np.isinf(value):
        return {"infinity": 1 if value > 0 else -1}
    return value


class _Builder:
    def __init__(self, arrays: Mapping[str, Array]) -> None:
        self._arrays = arrays
        self._types = step_types()
        self._steps = 0

    def chain(self, node: Mapping[str, Any]) -> Chain:
        span, classes = _checked(tuple[float, float], node, "span"), _checked(tuple[str, ...], node, "classes")
        return Chain(
            span, classes, tuple(map(self._step, node["features"])), tuple(map(self._step, node["classifier"]))
        )

    def _step(self, node: Mapping[str, Any]) -> Step:
        self._steps += 1
        if self._steps > MAX_STEPS:
            raise ValueError(f"it has more than {MAX_STEPS} steps")
        if node["step"] not in self._types:
            raise ValueError(f"it uses the step {node['step']!r}, which may come from a newer bcidesk")
        return self._types[node["step"]](**{name: self._value(value) for name, value in node["fields"].items()})

    def _value(self, node: Any) -> Any:
        if isinstance(node, list):
            return tuple(self._value(item) for item in node)
        if not isinstance(node, dict):
            return node
        if "infinity" in node:
            return node["infinity"] * np.inf
        return self._arrays[node["array"]] if "array" in node else self._step(node)


def _checked(kind: type[T], node: Mapping[str, Any], key: str) -> T:
    try:
        return TypeAdapter(kind).validate_python(node[key])
    except ValidationError as error:
        raise ValueError(f"its {key} is wrong ({explain_invalid(error)})") from error
