"""Offers the markers and the continuous output over LSL."""

import os
import socket
import zlib
from functools import cache
from typing import Any

from bcidesk.learn.results import Output
from bcidesk.markers import Event
from bcidesk.storage.xdf.layout import DECODER_STREAM, MARKER_STREAM


class Publisher:
    def __init__(self) -> None:
        self._markers = _outlet(MARKER_STREAM, "Markers", ("marker",), "string")
        self._decoder: Any = None
        self._classes: tuple[str, ...] = ()

    def set_classes(self, classes: tuple[str, ...]) -> None:
        if classes != self._classes:
            self._classes = classes
            self._decoder = _outlet(DECODER_STREAM, "Probabilities", classes, "float32") if classes else None

    def publish(self, entry: object) -> None:
        if isinstance(entry, Output):
            self._decoder.push_sample([entry.probabilities[name] for name in self._classes], entry.time)
        elif isinstance(entry, Event):
            self._markers.push_sample([entry.label], entry.time)


# Destroying an outlet while a client is attached can crash the process, so each lives until the process ends.
@cache
def _outlet(name: str, kind: str, labels: tuple[str, ...], value_format: str) -> Any:
    import pylsl

    source_id = f"{name}-{socket.gethostname()}-{os.getpid()}-{zlib.crc32(repr(labels).encode()):08x}"
    info = pylsl.StreamInfo(name, kind, len(labels), pylsl.IRREGULAR_RATE, value_format, source_id)
    info.set_channel_labels(list(labels))
    return pylsl.StreamOutlet(info)
