"""Which LSL stream is meant, which is the same one restarted, and which markers belong to it."""

import re
from collections.abc import Sequence

from bcidesk.errors import BcideskError
from bcidesk.sources.discovery import FoundStream
from bcidesk.storage.interpretation.markers import is_marker_type
from bcidesk.storage.interpretation.writers import OPENVIBE_ID
from bcidesk.storage.xdf.layout import MARKER_STREAM

# What `--publish` offers. Recording it would feed every marker back in.
OWN_MARKERS = MARKER_STREAM

_MARKER_ENDING = r"[\s_.-]*(markers?|events?|annotations?|triggers?|devicetrigger|stetriggerin)"
# pylsl makes up such an id when a program gives none, and another at each start.
_PYLSL_ID = re.compile(r"-?\d{14,20}")


def only_one(candidates: Sequence[FoundStream], remedy: str) -> FoundStream:
    if len(candidates) > 1:
        listed = "; ".join(stream.origin for stream in candidates)
        raise BcideskError(f"{len(candidates)} LSL streams are called {candidates[0].name} ({listed}). {remedy}")
    return candidates[0]


def is_made_up(source_id: str) -> bool:
    """Such an id is another at each start of its program."""
    return bool(_PYLSL_ID.fullmatch(source_id) or OPENVIBE_ID.fullmatch(source_id))


def is_restart(old: FoundStream, new: FoundStream) -> bool:
    """Example programs share one source id between rooms, so the host must match too."""
    made_up = is_made_up(old.source_id) and is_made_up(new.source_id)
    return (old.name, old.host) == (new.name, new.host) and (old.source_id == new.source_id or made_up)


def belongs_to(markers: FoundStream, source: FoundStream, name_is_unique: bool) -> bool:
    """Markers from the same computer that carry the source's id or, if no other stream has it, its name."""
    if markers.host != source.host or markers.rate > 0 or markers.name == OWN_MARKERS:
        return False
    if source.source_id and _extends(markers.source_id, source.source_id):
        return True
    # Programs that have nothing to do with each other use the host's name as their id.
    if source.source_id not in ("", source.host) and markers.source_id == source.source_id:
        # Its outputs only mirror the LiveAmp's inputs.
        return markers.name.startswith(source.name.partition("-")[0]) and not markers.name.endswith("TriggerOut")
    return name_is_unique and (_extends(markers.name, source.name) or _is_vendors_pair(markers, source))


def could_be_markers(stream: FoundStream) -> bool:
    return stream.name != OWN_MARKERS and is_marker_type(stream.type)


def _is_vendors_pair(markers: FoundStream, source: FoundStream) -> bool:
    if source.name.lower().startswith("emotiv"):
        # EmotivPRO takes its markers from a stream of three numbers, under any name.
        return could_be_markers(markers) and (markers.channels == 3 or markers.name.lower().startswith("emotiv"))
    if OPENVIBE_ID.fullmatch(source.source_id) and OPENVIBE_ID.fullmatch(markers.source_id):
        return could_be_markers(markers)
    pairs = {source.name.replace("Signal", "Markers"), source.name.replace("-", "Markers-", 1)}
    return markers.name in pairs - {source.name}


def _extends(text: str, stem: str) -> bool:
    return re.fullmatch(re.escape(stem) + _MARKER_ENDING, text, re.IGNORECASE) is not None
