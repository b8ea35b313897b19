"""What a live stream's trigger channel says: markers and, from a BioSemi's Status word, battery and CMS."""

from collections.abc import Mapping

from bcidesk.dsp.stream import Chunk
from bcidesk.dsp.triggers import TriggerDecoder, whole_words
from bcidesk.markers import Event
from bcidesk.storage.event_names import mapped_label

SPEED_MODE_4 = 1 << 19
CMS = 1 << 20
BATTERY_LOW = 1 << 22
MK2 = 1 << 23


class TriggerChannel:
    """`cms_bit_means_in_range` is None for a trigger channel that is not a BioSemi Status word."""

    def __init__(self, column: int, mapping: Mapping[str, str], cms_bit_means_in_range: bool | None = None) -> None:
        self._column = column
        self._mapping = mapping
        self._cms_bit_means_in_range = cms_bit_means_in_range
        self._decode = TriggerDecoder()

    def events(self, chunk: Chunk) -> list[Event]:
        found = self._decode(chunk.samples[:, self._column], chunk.stamps)
        return [Event(time, mapped_label(label, self._mapping) or label) for time, label in found]

    def health(self, chunk: Chunk) -> dict[str, tuple[str, bool]]:
        last = chunk.samples[-1:, self._column]
        if self._cms_bit_means_in_range is None or last[0] != last[0]:
            return {}
        word = int(whole_words(last)[0])
        in_range = bool(word & CMS) == self._cms_bit_means_in_range
        return {
            "Battery": ("low", False) if word & BATTERY_LOW else ("charged", True),
            "CMS": ("in range", True) if in_range else ("out of range", False),
        }
