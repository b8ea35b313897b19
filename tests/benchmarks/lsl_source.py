"""The LSL source beside a bare inlet: delay from push to read, and the share of a core that reading takes."""

import threading
import time
from contextlib import closing

from tests.loopback import confine_lsl

confine_lsl()

import numpy as np  # noqa: E402
import pylsl  # noqa: E402

from bcidesk.sources.lsl.source import LslSource  # noqa: E402
from bcidesk.sources.settings import SourceSettings  # noqa: E402
from tests.sources.amplifiers import fresh_name, marker_outlet, outlet  # noqa: E402

SECONDS = 5
PACKETS_A_SECOND = 64


def measure(amplifier, packet, read):
    def send():
        start = time.monotonic()
        for number in range(SECONDS * PACKETS_A_SECOND):
            time.sleep(max(start + number / PACKETS_A_SECOND - time.monotonic(), 0))
            amplifier.push_chunk(packet)

    sender = threading.Thread(target=send)
    sender.start()
    delays, count, began = [], 0, time.thread_time()
    while len(stamps := read()) or sender.is_alive():
        count += len(stamps)
        if len(stamps) and count % len(packet) == 0:
            delays.append(1000 * (pylsl.local_clock() - stamps[-1]))
    median, high = np.percentile(delays, [50, 95])
    return (
        f"{count} of {SECONDS * PACKETS_A_SECOND * len(packet)} samples, median {median:.2f} ms, "
        f"95th percentile {high:.2f} ms, {(time.thread_time() - began) / SECONDS:.1%} of a core"
    )


def compare(channels, rate):
    name, packet = fresh_name(), np.ones((rate // PACKETS_A_SECOND, channels), np.float32)
    amplifier = outlet(name, [("Trig1", "Trigger", "")] + [(f"E{n}", "EEG", "") for n in range(1, channels)], rate)
    _markers = marker_outlet(f"{name}-markers")
    bare = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=10)[0], max_buflen=10, as_numpy=True)
    bare.info(10)
    bare.open_stream(10)
    print(f"{channels} channels at {rate} Hz")
    print("  bare inlet:", measure(amplifier, packet, lambda: bare.pull_chunk(0.5, min_samples=1)[1]))
    bare.close_stream()
    with closing(LslSource(SourceSettings(source=f"lsl:{name}"))) as source:
        print("  bcidesk:   ", measure(amplifier, packet, lambda: getattr(source.read(0.5).chunk, "stamps", [])))


if __name__ == "__main__":
    for shape in ((41, 2048), (280, 2048), (41, 16384)):
        compare(*shape)
