"""Finding LSL streams, as far as the user's own LSL configuration lets us look."""

from typing import Any, NamedTuple

import pylsl

# liblsl asks the peers named in its configuration only after half a second.
SEARCH_SECONDS = 1.2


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
        shape = stream.channel_count(), stream.nominal_srate()
        return FoundStream(stream.name(), stream.type(), *shape, stream.hostname(), stream.source_id())

    @property
    def origin(self) -> str:
        return f"host {self.host}, source id {self.source_id or '(none)'}"


def find_streams(seconds: float = SEARCH_SECONDS) -> list[FoundStream]:
    return sorted(FoundStream.of(stream) for stream in pylsl.resolve_streams(seconds))
