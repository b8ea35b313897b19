"""How quickly a long recording opens, and in how much memory: python -m tests.benchmarks.long_recording [MINUTES]

An hour takes 2 GB of temporary disk. Each file is opened in a fresh process, while it is still in the system's cache.
"""

import multiprocessing
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import psutil

from bcidesk.dsp.electrodes import BIOSEMI64
from bcidesk.dsp.stream import Chunk
from bcidesk.learn.results import Decision, Logged, Output
from bcidesk.markers import Event
from bcidesk.storage.reader import open_recording
from bcidesk.storage.recorder import Recorder
from tests.builders import noise, stream_info

RATE = 2048.0
CHUNK_SAMPLES = 26  # 12.7 ms
CLASSES = ("left_hand", "right_hand")
START = 1000.0
HEADER = {"subject": "long", "session": "1", "run": 1, "task": "long", "paradigm": None}


def build(path, seconds, header=HEADER, scene=lambda tick: {"bar": round(np.sin(tick / 20), 3)}):
    """64 channels as the engine writes them: 79 chunks, 16 outputs and 20 scenes a second, and a trial every 8 s."""
    info = stream_info(BIOSEMI64, RATE)
    pool = noise(info, 13).samples
    recorder = Recorder(path, info, header, CLASSES, START)
    writers = {
        1 / 16: lambda tick, now: recorder.write_output(Output(now, _probabilities(tick))),
        1 / 20: lambda tick, now: recorder.write_log(Logged(now, _scene_entry(scene(tick), tick))),
        8.0: lambda tick, now: _write_trial(recorder, tick, now),
    }
    ticks = dict.fromkeys(writers, 0)
    for first in range(0, int(seconds * RATE), CHUNK_SAMPLES):
        at = first % len(pool)
        recorder.write_chunk(Chunk(pool[at : at + CHUNK_SAMPLES], START + (first + np.arange(CHUNK_SAMPLES)) / RATE))
        for period, write in writers.items():
            if ticks[period] * period <= first / RATE:
                write(ticks[period], START + ticks[period] * period)
                ticks[period] += 1
    recorder.close()
    return path


def _probabilities(tick):
    left = 0.5 + 0.4 * np.sin(tick / 16)
    return dict(zip(CLASSES, (left, 1 - left), strict=True))


def _scene_entry(changed, tick):
    return {"kind": "scene", "changed": changed, "removed": [], "whole": tick == 0}


def _write_trial(recorder, tick, now):
    recorder.write_event(Event(now, f"cue/{CLASSES[tick % 2]}"))
    recorder.write_decision(Decision(now, now + 4, CLASSES[tick % 2], _probabilities(tick)))


def timed(work):
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def measure_opening(path):
    process = psutil.Process()
    before, busy = process.memory_info().rss, time.process_time()
    recording, opening = timed(lambda: open_recording(path))
    held, busy = process.memory_info().rss - before, time.process_time() - busy

    def read_at(moment):
        first = recording.samples.index_at(moment)
        return recording.samples.read(first, first + int(10 * RATE))

    moments = np.random.default_rng(0).uniform(recording.start, recording.end - 10, 20)
    return {
        "open (s)": opening,
        "open (s of processor time)": busy,
        "held after opening (MB)": held / 1e6,
        "read 10 s (ms)": 1e3 * statistics.median(timed(lambda at=at: read_at(at))[1] for at in moments),
        "outputs (s)": timed(recording.outputs)[1],
        "scenes (s)": timed(lambda: recording.log("scene"))[1],
    }


def in_fresh_process(work, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def main(minutes=60.0):
    for length in (minutes / 10, minutes):
        with tempfile.TemporaryDirectory() as folder:
            path = build(Path(folder) / "long.xdf", 60 * length)
            figures = in_fresh_process(measure_opening, path)
            print(f"{length:g} min, {path.stat().st_size / 1e6:.0f} MB:")
            print(*(f"  {name}: {value:.2f}" for name, value in figures.items()), sep="\n")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
