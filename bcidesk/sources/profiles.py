"""Amplifier profiles: source settings saved under a name."""

from pathlib import Path
from urllib.parse import quote, unquote

from pydantic import ValidationError

from bcidesk.errors import BcideskError, explain_invalid
from bcidesk.folders import settings_folder
from bcidesk.sources.settings import SourceSettings
from bcidesk.storage.caps import CAPS
from bcidesk.storage.settings_file import load_settings, save_settings

_KIND = "amplifier profile"
# The prefix keeps a name such as "CON" or ".." harmless.
_PREFIX = "amplifier-"
_LONGEST_FILE_NAME = 200


def _folder() -> Path:
    return settings_folder() / "profiles"


def _path(name: str) -> Path:
    return _folder() / f"{_PREFIX}{quote(name.strip(), safe=' ')}.json"


def profile_names() -> list[str]:
    names = (unquote(path.stem.removeprefix(_PREFIX)) for path in _folder().glob(f"{_PREFIX}*.json"))
    return sorted(names, key=str.casefold)


def save_profile(name: str, settings: SourceSettings) -> None:
    if not name.strip() or len(_path(name).name) > _LONGEST_FILE_NAME:
        raise BcideskError("Give the profile a short name, such as 'Lab 2 BioSemi'.")
    values = settings.model_dump(mode="json")
    if settings.cap and settings.cap.lower() not in CAPS:
        values["cap"] = str(Path(settings.cap).resolve())
    _folder().mkdir(parents=True, exist_ok=True)
    save_settings(_path(name), _KIND, values)


def load_profile(name: str) -> SourceSettings:
    if name.strip() not in profile_names():
        saved = ", ".join(profile_names()) or "none"
        raise BcideskError(f"There is no amplifier profile called {name!r} (saved: {saved}). Save one in the console.")
    try:
        return SourceSettings(**load_settings(_path(name), _KIND))
    except ValidationError as error:
        raise BcideskError(f"The profile {name!r} is damaged ({explain_invalid(error)}). Save it again.") from error
