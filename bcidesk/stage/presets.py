"""A paradigm's settings, saved under a name."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from bcidesk.errors import BcideskError
from bcidesk.folders import settings_folder
from bcidesk.storage.settings_file import load_settings, save_settings

_KIND = "preset"
# The prefix keeps names such as "con" and ".." harmless.
_PREFIX = "preset-"


def _folder(paradigm: str) -> Path:
    return settings_folder() / "presets" / quote(paradigm, safe="")


def _path(paradigm: str, name: str) -> Path:
    return _folder(paradigm) / f"{_PREFIX}{quote(name.strip(), safe=' ')}.json"


def preset_names(paradigm: str) -> list[str]:
    return sorted(unquote(path.stem.removeprefix(_PREFIX)) for path in _folder(paradigm).glob(f"{_PREFIX}*.json"))


def save_preset(paradigm: str, name: str, values: Mapping[str, Any]) -> Path:
    path = _path(paradigm, name)
    if not name.strip() or len(path.name) > 200:
        raise BcideskError("A preset needs a short name.")
    save_settings(path, _KIND, dict(values))
    return path


def load_preset(paradigm: str, name: str) -> dict[str, Any]:
    """By name, or from a preset file's path."""
    if name in preset_names(paradigm):
        return load_settings(_path(paradigm, name), _KIND)
    if Path(name).is_file():
        return load_settings(Path(name), _KIND)
    saved = ", ".join(preset_names(paradigm)) or "none"
    raise BcideskError(f"{paradigm} has no saved preset {name!r}. Saved presets: {saved}.")
