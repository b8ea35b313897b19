"""Stand-in amplifiers, written from the published formats and sharing no code with the product."""

import contextlib
import socket
import threading
import time
import uuid

import numpy as np
import pylsl

from bcidesk.dsp.stream import Chunk

MK2_IDLE = 0x98FF00


def counts(samples, channels, seed=0):
    """Unreferenced electrodes: offsets of up to 30 mV either way, and 10 µV of noise."""
    random = np.random.default_rng(seed)
    return np.rint(32 * random.normal(random.uniform(-30_000, 30_000, channels), 10, (samples, channels))).astype(int)


def with_status(values, status=MK2_IDLE):
    return np.column_stack([values, np.broadcast_to(status, len(values))])


def wire(frames):
    return (np.asarray(frames)[..., None] >> [0, 8, 16] & 0xFF).astype(np.uint8).tobytes()


@contextlib.contextmanager
def actiview(*connections, rate=2048):
    """Serves each array of frames to one connection, in real time and in packets of random size."""
    listener = socket.create_server(("127.0.0.1", 0))
    listener.settimeout(90)
    done = threading.Event()

    def serve():
        random = np.random.default_rng(1)
        for frames in connections:
            with contextlib.suppress(OSError), listener.accept()[0] as client:
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                data, sent, start = wire(frames), 0, time.monotonic()
                while sent < len(data) and not done.is_set():
                    packet = data[sent : sent + int(random.choice([1, 2, random.integers(1, 3000)]))]
                    sent += len(packet)
                    time.sleep(max(start + sent / (3 * frames.shape[1] * rate) - time.monotonic(), 0))
                    client.sendall(packet)

    threading.Thread(target=serve, daemon=True).start()
    with listener:
        yield f"actiview:127.0.0.1:{listener.getsockname()[1]}"
        done.set()


def fresh_name():
    return f"amp-{uuid.uuid4().hex[:8]}"


def outlet(name, channels=(("C3", "EEG", "uV"), ("C4", "EEG", "uV")), rate=100, dtype="float32", source_id="serial"):
    info = pylsl.StreamInfo(name, "EEG", len(channels), rate, dtype, source_id)
    listed = info.desc().append_child("channels")
    for fields in channels:
        node = listed.append_child("channel")
        for key, value in zip(("label", "type", "unit"), fields, strict=True):
            node.append_child_value(key, value)
    return pylsl.StreamOutlet(info)


def marker_outlet(name, dtype="string"):
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, dtype, uuid.uuid4().hex))


class Received:
    """Everything that a source has delivered."""

    def __init__(self, source):
        self._source = source
        self.deliveries = []

    def until(self, condition, seconds=40):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, f"timed out with {self.count} samples, {self.labels}, {self.warnings}"
            self.deliveries.append(self._source.read(0.05))
        return self

    def until_samples(self, count):
        return self.until(lambda: self.count >= count)

    @property
    def count(self):
        return sum(len(d.chunk.stamps) for d in self.deliveries if d.chunk)

    @property
    def chunk(self):
        return Chunk.join([d.chunk for d in self.deliveries if d.chunk])

    @property
    def events(self):
        return [event for d in self.deliveries for event in d.events]

    @property
    def labels(self):
        return [event.label for event in self.events]

    @property
    def warnings(self):
        return " ".join(record.get("text", "") for d in self.deliveries for record in d.records)

    @property
    def fault(self):
        return self.deliveries[-1].fault if self.deliveries else ""

    @property
    def health(self):
        return next(d.health for d in reversed(self.deliveries) if d.health)
