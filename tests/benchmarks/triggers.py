"""Flip to byte on a pseudo-terminal, and the timing check on an amplifier that sees each trigger 23 ms late."""

import argparse
import json
import os
import select
import subprocess
import sys
import tempfile
import threading
import time

from tests.loopback import confine_lsl

confine_lsl()

import numpy as np  # noqa: E402
import pylsl  # noqa: E402

from bcidesk.storage.reader import open_recording  # noqa: E402
from tests.sources.amplifiers import outlet  # noqa: E402

RATE, PLANTED = 2048, 0.023


def listen(box, arrivals):
    while select.select([box], [], [])[0]:
        now = pylsl.local_clock()
        arrivals += [now for code in os.read(box, 64) if code]


def amplify(arrivals):
    labels = [(f"E{n}", "EEG", "uV") for n in range(63)]
    stream, random = outlet("amplifier", [*labels, ("Photodiode", "AUX", "uV")], RATE), np.random.default_rng(0)
    start, sent = pylsl.local_clock(), 0
    while True:
        time.sleep(1 / 64)
        stamps = start + np.arange(sent, int((pylsl.local_clock() - start) * RATE)) / RATE
        samples = random.normal(0, 10, (len(stamps), 64)).astype("float32")
        for onset in np.array(arrivals[-2:]) + PLANTED:
            samples[(stamps >= onset) & (stamps < onset + 0.1), -1] += 5000
        stream.push_chunk(samples, stamps.tolist())
        sent += len(stamps)


def floor(count):
    """A bare write to the same kind of terminal."""
    (box, port), arrivals, written = os.openpty(), [], []
    threading.Thread(target=listen, args=(box, arrivals), daemon=True).start()
    for _ in range(count):
        written.append(pylsl.local_clock())
        os.write(port, b"c")
        time.sleep(0.05)
    return np.subtract(arrivals, written)


def describe(delays):
    median, high = np.percentile(1000 * delays, [50, 99])
    return f"median {median:.2f} ms, 99th percentile {high:.2f} ms, {np.mean(delays < 0.001):.1%} under 1 ms"


def main(flashes):
    sys.setswitchinterval(0.0001)
    print("A bare write:", describe(floor(flashes)))
    (box, port), arrivals = os.openpty(), []
    threading.Thread(target=listen, args=(box, arrivals), daemon=True).start()
    threading.Thread(target=amplify, args=(arrivals,), daemon=True).start()
    with tempfile.TemporaryDirectory() as folder:
        options = f"--source lsl:amplifier --trigger serial:{os.ttyname(port)} --flashes {flashes} --headless --json"
        command = [sys.executable, "-m", "bcidesk", "timing", *options.split()]
        result = json.loads(subprocess.check_output(command, env=os.environ | {"BCIDESK_HOME": folder}))
        flips = [event.time for event in open_recording(result["recording"]).events]
    delays = np.subtract(arrivals, flips)
    print(f"Flip to byte, {len(arrivals)} of {len(flips)} codes:", describe(delays))
    print(
        f"Timing check: {result['delay_ms']} ms, jitter {result['jitter_ms']} ms. Planted: {1000 * PLANTED:g} ms after "
        f"the byte, so {1000 * (PLANTED + np.median(delays)):.2f} ms. A sample lasts {1000 / RATE:.2f} ms."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flashes", type=int, default=300)
    main(parser.parse_args().flashes)
