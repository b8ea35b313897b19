"""Finding pipelines by name."""

import importlib
import pkgutil
from collections.abc import Iterator, Mapping
from typing import Any, get_origin

from pydantic import ValidationError

from bcidesk.errors import BcideskError, explain_invalid
from bcidesk.learn.classifiers.catalogue import check_available
from bcidesk.learn.pipelines.base import Pipeline


def _descendants(cls: type[Pipeline]) -> Iterator[type[Pipeline]]:
    for child in cls.__subclasses__():
        yield child
        yield from _descendants(child)


def pipelines() -> dict[str, type[Pipeline]]:
    package = importlib.import_module(__name__.rpartition(".")[0])
    for module in pkgutil.iter_modules(package.__path__):
        importlib.import_module(f"{package.__name__}.{module.name}")
    ours = [cls for cls in _descendants(Pipeline) if cls.__module__.startswith(package.__name__)]
    return dict(sorted((cls.name, cls) for cls in ours if "name" in vars(cls)))


def pipeline_type(name: str) -> type[Pipeline]:
    known = pipelines()
    if name not in known:
        raise BcideskError(f"There is no pipeline called {name!r}. Choose from {', '.join(known)}.")
    return known[name]


def make_pipeline(name: str, values: Mapping[str, Any] | None = None) -> Pipeline:
    """Values may be text, with commas in pairs."""
    cls, given = pipeline_type(name), dict(values or {})
    for key, value in given.items():
        if key not in cls.model_fields:
            raise BcideskError(f"{name} has no parameter {key!r}. It has {', '.join(cls.model_fields)}.")
        if isinstance(value, str) and get_origin(cls.model_fields[key].annotation) is tuple:
            given[key] = [part.strip() for part in value.split(",")]
    try:
        pipeline = cls(**given)
    except ValidationError as error:
        raise BcideskError(f"The parameters of {name} are wrong. {explain_invalid(error)}.") from error
    check_available(getattr(pipeline, "classifier", ""))
    return pipeline
