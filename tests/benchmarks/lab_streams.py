"""`--also`: 64 channels at 2048 Hz beside a 1000 Hz and a 60 Hz stream, which both die and return halfway."""

import argparse
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

from tests.loopback import confine_lsl

confine_lsl()

import numpy as np  # noqa: E402
import pylsl  # noqa: E402
import pyxdf  # noqa: E402

from tests.sources.amplifiers import outlet  # noqa: E402

STREAMS = {"amplifier": (64, 2048), "gaze": (4, 1000), "camera": (2, 60)}
AWAY_SECONDS = 4


def send(name, lives, sent):
    """Each sample holds its own number. A life begins when somebody listens."""
    channels, rate = STREAMS[name]
    for life, seconds in enumerate(lives):
        time.sleep(AWAY_SECONDS if life else 0)
        stream = outlet(name, [(f"E{n}", "EEG", "uV") for n in range(channels)], rate)
        stream.wait_for_consumers(60)
        start, first = pylsl.local_clock(), sent[name]
        while (now := pylsl.local_clock()) < start + seconds:
            numbers = np.arange(sent[name], first + int((now - start) * rate))
            if len(numbers):
                stream.push_chunk(np.tile(numbers[:, None], channels).astype("float32"), now)
            sent[name] += len(numbers)
            time.sleep(1 / 64)
        time.sleep(0.5)
        del stream


def main(seconds):
    sent, life = dict.fromkeys(STREAMS, 0), (seconds - AWAY_SECONDS) / 2 - 6
    for name in STREAMS:
        lives = [seconds + 5] if name == "amplifier" else [life, life]
        threading.Thread(target=send, args=(name, lives, sent), daemon=True).start()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "three.xdf"
        options = f"--source lsl:amplifier --also gaze --also camera --model none --seconds {seconds} --out {path}"
        subprocess.run([sys.executable, "-m", "bcidesk", "record", *options.split()], check=True)
        streams = {stream["info"]["name"][0]: stream for stream in pyxdf.load_xdf(path)[0]}
    sent["amplifier"] = round(seconds * STREAMS["amplifier"][1])
    for name, count in sent.items():
        numbers, longest = streams[name]["time_series"][:, 0], np.diff(streams[name]["time_stamps"]).max()
        whole = np.array_equal(numbers, np.arange(count))
        print(f"{name}: pyxdf reads {len(numbers)} of {count} samples, whole: {whole}, longest pause {longest:.3f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    main(parser.parse_args().seconds)
