"""Time and memory of `report recording` at 64 channels and 2048 Hz: python -m tests.benchmarks.long_report [MINUTES]

An hour takes 2 GB of temporary disk. A recording ten times shorter shows whether memory grows with length.
"""

import sys
import tempfile
import time
from pathlib import Path

import psutil

from bcidesk.analysis.reports.make import make_report
from tests.benchmarks.long_recording import build, in_fresh_process


def measure(path):
    """Memory is sampled at each step of progress, and at the end."""
    process, began, sizes = psutil.Process(), time.process_time(), []
    out = path.with_suffix(".html")
    make_report("recording", [path], out, report=lambda *_: sizes.append(process.memory_info().rss))
    peak = max(*sizes, process.memory_info().rss)
    return f"{time.process_time() - began:.0f} s of processor time, {peak / 1e6:.0f} MB of memory"


def main(minutes=60.0):
    for length in (minutes / 10, minutes):
        with tempfile.TemporaryDirectory() as folder:
            path = build(Path(folder) / "long.xdf", 60 * length)
            print(f"{length:g} min: {in_fresh_process(measure, path)}", flush=True)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
