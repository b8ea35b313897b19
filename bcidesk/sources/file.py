"""A file played in real time, as if it were an amplifier."""

from collections import deque
from pathlib import Path

from bcidesk.clock import Clock
from bcidesk.dsp.stream import Chunk
from bcidesk.markers import Event
from bcidesk.sources.base import Delivery
from bcidesk.sources.settings import SourceSettings
from bcidesk.storage.reader import open_recording

_PACKET_SECONDS = 1 / 64
_LONGEST_READ_SECONDS = 2.0


class FileSource:
    """Playing starts with the first read."""

    def __init__(self, settings: SourceSettings, clock: Clock) -> None:
        reading = settings.model_dump(include={"cap", "events", "roles", "rate", "stream", "unit"})
        self._recording = open_recording(Path(settings.source), markers=settings.marker_streams, **reading)
        self.info = self._recording.info
        self._clock = clock
        self._events = deque(self._recording.events)
        self._position = 0
        self._shift: float | None = None

    def read(self, timeout: float) -> Delivery:
        samples, delivery = self._recording.samples, Delivery()
        if self._shift is None:
            self._shift = self._clock.now() - self._recording.start
            delivery.records = [{"kind": "warning", "text": text} for text in self._recording.warnings]
        self._clock.sleep(min(timeout, _PACKET_SECONDS))
        played = self._clock.now() - self._shift
        due = len(samples) if played > self._recording.end else samples.index_at(played)
        stop = min(due, self._position + int(_LONGEST_READ_SECONDS * self.info.rate) + 1)
        if stop > self._position:
            chunk = samples.read(self._position, stop)
            delivery.chunk = Chunk(chunk.samples, chunk.stamps + self._shift)
            self._position = stop
        delivery.ended = self._position == len(samples)
        while self._events and (delivery.ended or self._events[0].time <= played):
            event = self._events.popleft()
            delivery.events.append(Event(event.time + self._shift, event.label))
        return delivery

    def hear(self, event: Event) -> None:
        """A file does not listen."""

    def close(self) -> None:
        """The reader holds no file open between reads."""
