"""The format version that every saved file carries, and the JSON that those files hold."""

import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from bcidesk.errors import BcideskError

FORMAT_VERSION = 1


def check_version(path: Path, version: object) -> None:
    if type(version) is not int or version < 1:
        raise BcideskError(f"{path} has no valid format version, so it is damaged or not from bcidesk. Use a backup.")
    if version > FORMAT_VERSION:
        raise BcideskError(
            f"{path} has format version {version}, and this bcidesk reads up to {FORMAT_VERSION}. Update bcidesk."
        )


def to_json(value: Any, indent: int | None = None) -> str:
    """Strict JSON in ASCII: arrays become lists, paths become text, and numbers that are not finite become null."""
    separators = (",", ": " if indent else ":")
    try:
        return json.dumps(value, default=_plain, allow_nan=False, indent=indent, separators=separators)
    except ValueError:
        finite = json.loads(json.dumps(value, default=_plain), parse_constant=lambda _: None)
        return json.dumps(finite, indent=indent, separators=separators)


def flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The leaves of nested tables, under keys joined by dots."""
    for key, value in values.items():
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    return sorted(value) if isinstance(value, set | frozenset) else str(value)
