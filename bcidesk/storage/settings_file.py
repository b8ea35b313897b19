"""Settings on disk: versioned JSON that is replaced whole or not at all."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from bcidesk.errors import BcideskError
from bcidesk.storage.text import read_text
from bcidesk.storage.versions import FORMAT_VERSION, check_version, to_json
from bcidesk.storage.writing import replace_file

MAX_SETTINGS_BYTES = 2_000_000
_LONGEST_FILE_NAME = 200


@dataclass(frozen=True)
class Shelf:
    """Where settings with names of the user's choice are kept. The prefix makes "CON" and ".." harmless."""

    folder: Path
    prefix: str

    def path(self, name: str) -> Path:
        return self.folder / f"{self.prefix}{quote(name.strip(), safe=' ')}.json"

    def takes(self, name: str) -> bool:
        return bool(name.strip()) and len(self.path(name).name) <= _LONGEST_FILE_NAME

    def names(self) -> list[str]:
        paths = self.folder.glob(f"{self.prefix}*.json")
        return sorted((unquote(path.stem.removeprefix(self.prefix)) for path in paths), key=str.casefold)


def save_settings(path: Path, kind: str, values: Mapping[str, Any]) -> None:
    text = to_json({"format_version": FORMAT_VERSION, "kind": kind, "values": dict(values)}, indent=2)
    try:
        replace_file(path, f"{text}\n".encode())
    except OSError as error:
        raise BcideskError(f"{path} cannot be saved: {error.strerror}. Check the folder and its disk.") from error


def load_settings(path: Path, kind: str) -> dict[str, Any]:
    try:
        content = json.loads(read_text(path, MAX_SETTINGS_BYTES))
    except (ValueError, RecursionError) as error:
        raise BcideskError(f"{path} is not valid JSON ({error}). Correct it, or delete it and save again.") from error
    if not isinstance(content, dict):
        content = {}
    check_version(path, content.get("format_version"))
    if content.get("kind") != kind or not isinstance(content.get("values"), dict):
        raise BcideskError(f"{path} does not hold {kind} settings. Choose another file.")
    return dict(content["values"])
