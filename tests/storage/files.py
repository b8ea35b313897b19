"""Small files for the storage tests."""

import struct

import numpy as np

from bcidesk.dsp.stream import Chunk
from bcidesk.markers import Event
from bcidesk.storage.recorder import Recorder
from tests.builders import noise, stream_info

INFO = stream_info(("C3", "Cz", "C4"), 128.0)


def record(path, chunk=None, events=(), info=INFO, header=None, size=16):
    """Writes markers between the chunks, as the engine does, and returns the samples."""
    chunk = noise(info, 4) if chunk is None else chunk
    recorder, waiting = Recorder(path, info, header or {}, (), chunk.stamps[0]), [Event(*event) for event in events]
    for start in range(0, len(chunk.stamps), size):
        piece = Chunk(chunk.samples[start : start + size], chunk.stamps[start : start + size])
        recorder.write_chunk(piece)
        while waiting and waiting[0].time <= piece.stamps[-1]:
            recorder.write_event(waiting.pop(0))
    for event in waiting:
        recorder.write_event(event)
    recorder.close()
    return chunk


def everything(recording):
    return recording.samples.read(0, len(recording.samples))


def labels(recording):
    return [event.label for event in recording.events]


def warns(recording, words):
    return any(words in warning for warning in recording.warnings)


class ForeignXdf:
    """Writes XDF from the specification alone, with the shortest lengths, as LabRecorder does."""

    def __init__(self):
        self.content = b"XDF:"
        self._chunk(1, b"<?xml version='1.0'?><info><version>1.0</version></info>")

    def stream(self, key, name, kind, channels, rate, channel_format, desc=""):
        fields = {"name": name, "type": kind, "channel_count": channels, "nominal_srate": rate}
        fields |= {"channel_format": channel_format, "desc": desc}
        xml = "".join(f"<{tag}>{value}</{tag}>" for tag, value in fields.items())
        return self._chunk(2, struct.pack("<I", key) + f"<info>{xml}</info>".encode())

    def samples(self, key, values, stamps):
        """A stamp of None is left out."""
        content = struct.pack("<I", key) + _length(len(values))
        for value, stamp in zip(values, stamps, strict=True):
            content += b"\0" if stamp is None else struct.pack("<Bd", 8, stamp)
            content += _length(len(value)) + value.encode() if isinstance(value, str) else np.asarray(value).tobytes()
        return self._chunk(3, content)

    def offset(self, key, time, value):
        return self._chunk(4, struct.pack("<Idd", key, time, value))

    def save(self, path):
        path.write_bytes(self.content)
        return path

    def _chunk(self, tag, content):
        self.content += _length(len(content) + 2) + struct.pack("<H", tag) + content
        return self


def _length(number):
    return struct.pack("<BB", 1, number) if number < 256 else struct.pack("<BI", 4, number)


def mutated(content, generator, changes=3):
    """Bytes overwritten, removed or inserted at random."""
    content = bytearray(content)
    for _ in range(changes):
        at, length = int(generator.integers(len(content))), int(generator.choice([1, 1, 2, 8, 60]))
        options = [generator.bytes(length), bytes(length), b"\xff" * length, b"", generator.bytes(2 * length)]
        content[at : at + length] = options[generator.integers(len(options))]
    return bytes(content)
