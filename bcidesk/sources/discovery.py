"""Finding LSL streams, as far as the user's own LSL configuration lets us look."""

from collections.abc import Callable
from typing import Any, NamedTuple

import pylsl

# liblsl asks the peers named in its configuration only after half a second.
SEARCH_SECONDS = 1.2


def lsl_text(read: Callable[..., str], *arguments: str) -> str:
    """pylsl insists on UTF-8, and programs on Windows may write their names in a code page."""
    try:
        return read(*arguments)
    except UnicodeDecodeError as error:
        return error.object.decode("cp1252", errors="replace")


class FoundStream(NamedTuple):
    name: str
    type: str
    channels: int
    # Zero for markers and other irregular streams.
    rate: float
    host: str
    source_id: str

    @staticmethod
    def of(stream: Any) -> "FoundStream":
        """From pylsl's description."""
        name, kind, host, source_id = map(lsl_text, (stream.name, stream.type, stream.hostname, stream.source_id))
        return FoundStream(name, kind, stream.channel_count(), stream.nominal_srate(), host, source_id)

    @property
    def origin(self) -> str:
        return f"host {self.host}, source id {self.source_id or '(none)'}"


def find_streams(seconds: float = SEARCH_SECONDS) -> list[FoundStream]:
    return sorted(FoundStream.of(stream) for stream in pylsl.resolve_streams(seconds))
