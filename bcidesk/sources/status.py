"""What a live stream's trigger channel says: markers and, from a BioSemi's Status word, battery and CMS."""

from collections.abc import Mapping

import numpy as np

from bcidesk.arrays import Array
from bcidesk.dsp.history import History
from bcidesk.dsp.stream import Chunk
from bcidesk.dsp.triggers import TriggerDecoder, whole_words
from bcidesk.markers import Event
from bcidesk.storage.interpretation.triggers import trigger_label
from bcidesk.storage.timing import even_stamps

SPEED_MODE_4 = 1 << 19
CMS = 1 << 20
BATTERY_LOW = 1 << 22
MK2 = 1 << 23

_BURST_MEMORY_SECONDS = 2.0
_NOISE_SAMPLES = 32
_FEWEST_CHANGES = 6
_NO_CODES = (
    "it holds noise or fractions, not codes, and gives no markers while it does. "
    "It is still recorded. If it is an analog input, make it misc (--roles)."
)


class TriggerChannel:
    """`cms_bit_means_in_range` is None for a trigger channel that is not a BioSemi Status word."""

    def __init__(
        self, column: int, mapping: Mapping[str, str], cms_bit_means_in_range: bool | None = None, rate: float = 2048.0
    ) -> None:
        self._column, self._mapping, self._rate = column, mapping, rate
        self._cms_bit_means_in_range = cms_bit_means_in_range
        self._is_status = cms_bit_means_in_range is not None
        self._decode = TriggerDecoder(rate, self._is_status)
        self._stamps = History((), int(_BURST_MEMORY_SECONDS * rate) + 1)
        self._recent: Array = np.empty(0)
        self._said = {""}
        self._is_noisy = self._was_noisy = False

    def events(self, chunk: Chunk) -> list[Event]:
        values, first = chunk.samples[:, self._column], self._stamps.stop
        self._stamps.append(chunk.stamps)
        if not self._is_status and self._holds_no_codes(values):
            return []
        found = self._decode(values, np.arange(first, self._stamps.stop, dtype=float))
        if not found:
            return []
        # Where stamps come in bursts, a sample's own stamp would move its marker to another sample.
        stamps, start = even_stamps(self._stamps.view(0, self._stamps.stop), self._rate), self._stamps.start
        labels = (trigger_label(event.value, self._mapping, self._decode.status) for event in found)
        return [
            Event(float(stamps[max(int(e.time) - start, 0)]), label) for e, label in zip(found, labels, strict=True)
        ]

    def new_doubts(self) -> list[str]:
        doubts = [
            doubt for doubt in (self._decode.doubt, _NO_CODES if self._was_noisy else "") if doubt not in self._said
        ]
        self._said.update(doubts)
        return doubts

    def _holds_no_codes(self, values: Array) -> bool:
        """An analog input would give a false marker with nearly every sample."""
        recent = np.concatenate([self._recent, values[np.isfinite(values)]])
        self._recent = recent[-_NOISE_SAMPLES:]
        changes = np.count_nonzero(recent[1:] != recent[:-1])
        restless = changes > max(0.7 * len(recent), _FEWEST_CHANGES) and len(np.unique(recent)) > 4
        noisy = restless or bool(np.abs(recent - np.rint(recent)).max(initial=0) > 0.02)
        if self._is_noisy and not noisy:
            self._decode = TriggerDecoder(self._rate)
        self._is_noisy = noisy
        self._was_noisy |= noisy
        return noisy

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
