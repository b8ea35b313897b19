"""A marker stream's samples as events, whether it sends texts, codes or a trigger line."""

from collections.abc import Mapping

from bcidesk.arrays import Array
from bcidesk.markers import Event
from bcidesk.sources.lsl.description import channel_field, is_signal
from bcidesk.sources.lsl.inlet import Inlet
from bcidesk.sources.status import TriggerChannel
from bcidesk.storage.event_names import marker_label
from bcidesk.storage.text import decode


class MarkerReader:
    def __init__(self, inlet: Inlet, mapping: Mapping[str, str]) -> None:
        self.inlet = inlet
        self._mapping = mapping
        self._line = TriggerChannel(0, mapping) if is_signal(inlet.description) else None
        # MNE-LSL has a channel for each kind of annotation, and sends a duration in one of them.
        self._kinds = channel_field(inlet.description, "label") if inlet.found.type == "annotations" else None

    def read(self) -> list[Event]:
        chunk = self.inlet.pull(0.0)
        if chunk is None:
            return []
        if self._line:
            return self._line.events(chunk)
        texts = zip(chunk.stamps.tolist(), map(self._text, chunk.samples), strict=True)
        return [Event(time, marker_label(text, self._mapping)) for time, text in texts if text]

    def _text(self, sample: Array) -> str:
        if sample.dtype == object:
            return "/".join(text for value in sample if (text := decode(value).strip()))
        if self._kinds:
            return "/".join(kind for kind, value in zip(self._kinds, sample, strict=True) if value)
        return "/".join(str(int(value)) if float(value).is_integer() else str(value) for value in sample)
