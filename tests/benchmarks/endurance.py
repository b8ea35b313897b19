"""A long run with console and stage open: samples lost, backlog, processor load and memory."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import pylsl

from bcidesk.storage.reader import open_recording
from tests.benchmarks.amplifier import CHUNKS_A_SECOND, Amplifier, console_recording, counter
from tests.engine.crashes import opened, workers
from tests.loopback import confine_lsl


def usage(processes):
    """(processes, 2): processor seconds and resident megabytes."""
    return np.array([(sum(process.cpu_times()[:2]), process.memory_info().rss / 1e6) for process in processes])


def push_for(amplifier, seconds):
    for _ in range(round(seconds * CHUNKS_A_SECOND)):
        amplifier.push_next()


def backlog(amplifier, outputs):
    """The median age in ms of the outputs that arrive over two seconds."""
    outputs.flush()
    ages = []
    for _ in range(2 * CHUNKS_A_SECOND):
        amplifier.push_next()
        if stamp := outputs.pull_sample(0.5 / CHUNKS_A_SECOND)[1]:
            ages.append(pylsl.local_clock() - stamp)
    return 1000 * np.median(ages)


def samples_lost(recording, sent):
    """From the first recorded sample to the last one sent."""
    counts = np.concatenate([chunk.samples[:, -1] for chunk in recording.chunks()])
    expected = counter(int(counts[0]), sent)
    return len(expected) - len(counts) if len(expected) != len(counts) else int((expected != counts).sum())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--channels", type=int, default=64)
    parser.add_argument("--rate", type=int, default=2048)
    parser.add_argument("--minutes", type=int, default=30)
    options = parser.parse_args()
    confine_lsl()
    amplifier = Amplifier("EnduranceAmp", options.channels, options.rate)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with console_recording("lsl:EnduranceAmp", folder / "run.xdf", "motor-imagery") as console:
            while not ((recording := opened(folder)) and recording.log("scene")):
                push_for(amplifier, 1)
            resolver = pylsl.ContinuousResolver("name", "bcidesk-decoder")
            while not resolver.results():
                push_for(amplifier, 0.5)
            outputs = pylsl.StreamInlet(resolver.results()[0], max_buflen=1)
            outputs.open_stream(10)
            del resolver
            processes = [*workers(psutil.Process(console.pid)), psutil.Process(console.pid)]
            history = [usage(processes)]
            print("minute  age of output   load: engine, stage, console   MB: engine, stage, console")
            for minute in range(1, options.minutes + 1):
                push_for(amplifier, 58)
                age = backlog(amplifier, outputs)
                history.append(usage(processes))
                load = (history[-1] - history[-2])[:, 0] / 60
                print(
                    f"{minute:6} {age:10.1f} ms   {np.round(100 * load, 1)} %   {history[-1][:, 1].round()}", flush=True
                )
            time.sleep(1)
        lost = samples_lost(open_recording(recording.path), amplifier.sent)
    load = (history[-1] - history[0])[0, 0] / (60 * options.minutes)
    print(f"{options.channels} channels at {options.rate} Hz: {lost} samples lost; engine load {load:.1%} of one core")
    if options.minutes > 5:
        growth = history[-1][:, 1] / history[5][:, 1] - 1
        print("Memory growth since minute 5: engine {:.1%}, stage {:.1%}, console {:.1%}".format(*growth))


if __name__ == "__main__":
    main()
