"""A long recording in the console: python -m tests.benchmarks.long_recording [MINUTES]

An hour takes 2 GB of temporary disk. Each file is opened in a fresh console, while it is still in the system's cache.
Without a display, set QT_QPA_PLATFORM=offscreen or run it under `xvfb-run`.
"""

import copy
import multiprocessing
import os
import statistics
import sys
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

RATE = 2048.0
CHUNK_SAMPLES = 26  # 12.7 ms
CLASSES = ("left_hand", "right_hand")
START = 1000.0
HEADER = {"subject": "long", "task": "pacman", "paradigm": "pacman", "model": {"name": "left-right"}}
SEEKS = 30


def build(path, seconds):
    """64 channels as the engine writes them: 79 chunks, 16 outputs and 20 scenes a second, and a trial every 8 s."""
    # The console's process imports this module too, and must not get these for free.
    from bcidesk.dsp.electrodes import BIOSEMI64
    from bcidesk.dsp.stream import Chunk
    from bcidesk.storage.recorder import Recorder
    from tests.builders import noise, stream_info

    info = stream_info(BIOSEMI64, RATE)
    pool = noise(info, 13).samples
    recorder = Recorder(path, info, HEADER, CLASSES, START)
    writers = _writers(recorder)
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


def _writers(recorder):
    from bcidesk.learn.results import Decision, Logged, Output
    from bcidesk.markers import Event
    from bcidesk.stage.scenes import SceneLogger

    scenes, logger = _pacman_scenes(), SceneLogger()

    def probabilities(tick):
        left = 0.5 + 0.4 * np.sin(tick / 16)
        return dict(zip(CLASSES, (left, 1 - left), strict=True))

    def output(tick, now):
        recorder.write_output(Output(now, probabilities(tick)))

    def scene(tick, now):
        if entry := logger.entry(scenes[tick % len(scenes)], now, urgent=False):
            recorder.write_log(Logged(now, entry))

    def trial(tick, now):
        recorder.write_event(Event(now, f"cue/{CLASSES[tick % 2]}"))
        recorder.write_decision(Decision(now, now + 4, CLASSES[tick % 2], probabilities(tick)))

    return {1 / 16: output, 1 / 20: scene, 8.0: trial}


def _pacman_scenes():
    """Half a minute of a simulated player's game."""
    from tests.paradigms.pacman.dry_run import DryRun

    run, scenes = DryRun().until(lambda run: run.markers("block/")), []
    for _ in range(600):
        for _ in range(3):
            run.step()
        scenes.append(copy.deepcopy(run.scene))
    return scenes


class Watch(threading.Thread):
    """The most memory that the console, one job and all together held, and the processor time of each job."""

    def __init__(self):
        super().__init__(daemon=True)
        self.console = self.job = self.together = 0
        self.jobs = {}
        self.start()

    def run(self):
        this = psutil.Process()
        while True:
            with suppress(psutil.Error):
                jobs = [psutil.Process(child.pid) for child in multiprocessing.active_children()]
                own, theirs = this.memory_info().rss, [job.memory_info().rss for job in jobs]
                self.console = max(self.console, own)
                self.job = max([self.job, *theirs])
                self.together = max(self.together, own + sum(theirs))
                self.jobs |= {job.pid: sum(job.cpu_times()[:2]) for job in jobs}
            time.sleep(0.03)


def measure(path):
    """Opening counts from the request to the first picture, with everything that it has to import."""
    from PySide6.QtWidgets import QApplication

    from bcidesk.console.state import ConsoleState
    from bcidesk.console.toolkit.theme import apply_theme
    from bcidesk.console.window import MainWindow

    application = QApplication([])
    apply_theme(application)
    window, watch = MainWindow(ConsoleState()), Watch()
    window.resize(1366, 768)
    window.show()

    def timed(action, done=lambda: True):
        """(seconds, seconds of processor time) until every panel has been refreshed and painted."""
        began, busy = time.perf_counter(), time.thread_time()
        action()
        while not done():
            application.processEvents()
            time.sleep(0.005)
        for _ in range(3):
            application.processEvents()
        return time.perf_counter() - began, time.thread_time() - busy

    timed(lambda: None)
    opening = timed(lambda: window.state.open_replay(path), lambda: window.page("Replay").recording is not None)
    reading, viewer = sum(watch.jobs.values()), window.page("Replay").viewer
    player, recording = viewer.player, window.page("Replay").recording
    scenes = timed(lambda: None, lambda: not viewer.screens[0].image.isNull())
    moments = np.random.default_rng(0).uniform(recording.start + 10, recording.end, SEEKS)
    seeks, busy = zip(*(timed(lambda at=at: player.seek(at)) for at in moments), strict=True)
    _check_drawn(viewer, lambda: timed(lambda: player.seek(recording.start + 11)))
    return {
        "open (s)": opening[0],
        "  processor time of the console (s)": opening[1],
        "  and of the job that runs beside it (s)": reading,
        "output and subject's screen follow after (s)": scenes[0],
        "seek, median (ms)": 1e3 * statistics.median(seeks),
        "seek, worst (ms)": 1e3 * max(seeks),
        "  processor time, median (ms)": 1e3 * statistics.median(busy),
        "  processor time, worst (ms)": 1e3 * max(busy),
        "peak memory of the console (MB)": watch.console / 1e6,
        "peak memory of a job (MB)": watch.job / 1e6,
        "peak memory with its jobs (MB)": watch.together / 1e6,
    }


def _check_drawn(viewer, seek):
    """The time of a seek must cover the drawing. A grab only paints, so it shows what the seek has left."""
    panels = viewer.scope.scope, viewer.map.map, viewer.output.trace.plot, viewer.screens[0]
    before = [panel.grab().toImage() for panel in panels]
    seek()
    assert all(panel.grab().toImage() != old for panel, old in zip(panels, before, strict=True))


def in_fresh_process(work, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def main(minutes=60.0):
    columns = []
    for length in (minutes / 10, minutes):
        with tempfile.TemporaryDirectory() as folder:
            os.environ["BCIDESK_HOME"] = folder
            path = build(Path(folder) / "long.xdf", 60 * length)
            columns.append(
                {"minutes": length, "file (MB)": path.stat().st_size / 1e6} | in_fresh_process(measure, path)
            )
    for name in columns[0]:
        print(f"{name:<46}", *(f"{column[name]:9.2f}" for column in columns))


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
