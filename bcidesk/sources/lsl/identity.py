"""Which LSL stream is meant, which is the same one restarted, and which markers belong to it."""

import re
from collections.abc import Sequence

from bcidesk.errors import BcideskError
from bcidesk.sources.discovery import FoundStream
from bcidesk.storage.xdf.layout import MARKER_STREAM

# What `--publish` offers. Recording it would feed every marker back in.
OWN_MARKERS = MARKER_STREAM

_MARKER_ENDING = r"[\s_.-]*(markers?|events?|annotations?|triggers?)"
# pylsl makes up such an id when a program gives none, and another at each start.
_MADE_UP_ID = re.compile(r"-?\d{14,20}")


def only_one(candidates: Sequence[FoundStream], remedy: str) -> FoundStream:
    if len(candidates) > 1:
        listed = "; ".join(stream.origin for stream in candidates)
        raise BcideskError(f"{len(candidates)} LSL streams are called {candidates[0].name} ({listed}). {remedy}")
    return candidates[0]


def is_restart(old: FoundStream, new: FoundStream) -> bool:
    """Example programs share one source id between rooms, so the host must match too."""
    made_up = all(_MADE_UP_ID.fullmatch(stream.source_id) for stream in (old, new))
    return (old.name, old.host) == (new.name, new.host) and (old.source_id == new.source_id or made_up)


def belongs_to(markers: FoundStream, source: FoundStream, name_is_unique: bool) -> bool:
    """Markers from the same computer that carry the source's id or, if no other stream has it, its name."""
    if markers.host != source.host or markers.rate > 0 or markers.name == OWN_MARKERS:
        return False
    if source.source_id and _extends(markers.source_id, source.source_id):
        return True
    # Programs that have nothing to do with each other use the host's name as their id.
    if source.source_id not in ("", source.host) and markers.source_id == source.source_id:
        return markers.name.startswith(source.name)
    return name_is_unique and _extends(markers.name, source.name)


def _extends(text: str, stem: str) -> bool:
    return re.fullmatch(re.escape(stem) + _MARKER_ENDING, text, re.IGNORECASE) is not None
