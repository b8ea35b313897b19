"""An LSL stream and its markers as a source."""

import time

import numpy as np

from bcidesk.dsp.stream import Chunk, StreamInfo
from bcidesk.markers import Event
from bcidesk.sources.amplitude import AmplitudeCheck
from bcidesk.sources.base import Delivery
from bcidesk.sources.lsl.description import from_lsl
from bcidesk.sources.lsl.finder import Finder
from bcidesk.sources.lsl.markers import MarkerReader
from bcidesk.sources.settings import SourceSettings
from bcidesk.sources.status import TriggerChannel
from bcidesk.storage.caps import apply_cap

_SLOWEST_UNFILTERED = 2048
_FILTERED = (
    "The BioSemi connector is resampling, which corrupts Trig1, so triggers, battery and CMS are not read. "
    "Turn resampling off in the connector."
)


class LslSource:
    def __init__(self, settings: SourceSettings) -> None:
        self._settings = settings
        self._finder = Finder(settings)
        self._inlet = self._finder.signal
        sent = from_lsl(self._inlet.description)
        self.info = apply_cap(sent, settings.cap, settings.roles)
        self._status_column = _status_column(sent)
        self._triggers = [self._trigger_channel(column) for column in self.info.indices("trigger")]
        self._markers: dict[str, MarkerReader] = {}
        self._check_amplitude = AmplitudeCheck(self.info)
        self._reconnected = False
        self._finder.start()

    def read(self, timeout: float) -> Delivery:
        chunk = self._pull(timeout)
        delivery = Delivery(chunk)
        if chunk is not None:
            self._finder.heard_at = time.monotonic()
            delivery.reconnected, self._reconnected = self._reconnected, False
            delivery.records += self._check_amplitude(chunk.samples)
            self._read_triggers(chunk, delivery)
        for reader in self._markers.values():
            delivery.events += reader.read()
        self._take_news(delivery)
        delivery.events.sort(key=lambda event: event.time)
        return delivery

    def hear(self, event: Event) -> None:
        """An amplifier does not listen."""

    def close(self) -> None:
        if hasattr(self, "_inlet"):
            self._finder.close()
            self._markers.clear()
            del self._inlet

    def _pull(self, timeout: float) -> Chunk | None:
        if self._finder.signal is not self._inlet:
            if (tail := self._inlet.pull(0.0)) is not None:
                return tail
            self._inlet, self._reconnected = self._finder.signal, True
        if self._inlet.lost:
            time.sleep(max(timeout, 0.0))
        return self._inlet.pull(timeout)

    def _trigger_channel(self, column: int) -> TriggerChannel:
        # The connector forwards the USB word, in which a set bit means that CMS is out of range.
        polarity = bool(self._settings.cms_bit_means_in_range) if column == self._status_column else None
        return TriggerChannel(column, self._settings.events, polarity)

    def _read_triggers(self, chunk: Chunk, delivery: Delivery) -> None:
        if self._triggers and self._status_column is not None and self._is_filtered(chunk):
            self._triggers = []
            delivery.records.append({"kind": "warning", "text": _FILTERED})
        for channel in self._triggers:
            delivery.events += channel.events(chunk)
            delivery.health |= channel.health(chunk)

    def _is_filtered(self, chunk: Chunk) -> bool:
        return self.info.rate < _SLOWEST_UNFILTERED and bool(np.any(chunk.samples[:, self._status_column] % 1 > 0))

    def _take_news(self, delivery: Delivery) -> None:
        while not self._finder.news.empty():
            news = self._finder.news.get()
            if isinstance(news, str):
                delivery.records.append({"kind": "warning", "text": news})
                continue
            reader = self._markers[news.found.name] = MarkerReader(news, self._settings.events)
            delivery.events += reader.read()
            delivery.records.append({"kind": "marker_stream", **news.found._asdict()})


def _status_column(sent: StreamInfo) -> int | None:
    """BioSemi's Status word, as the connector names it."""
    words = (index for index in sent.indices("trigger") if sent.names[index] in ("Trig1", "Trig1_Box1"))
    return next(words, None)
