"""Where the delay of the `latency` benchmark goes: the engine's stages, timed for each chunk that gives an output."""

import multiprocessing
import tempfile
import time
from pathlib import Path

import numpy as np

from bcidesk.processes import prefer_one_blas_thread
from tests.benchmarks.amplifier import Amplifier, console_recording
from tests.benchmarks.latency import CHANNELS, NAME, RATE, WARM_UP_OUTPUTS, delays
from tests.loopback import confine_lsl

SECONDS = 30


def time_the_engine():
    from bcidesk.dsp.path import SignalPath
    from bcidesk.engine.intake import Intake
    from bcidesk.engine.publisher import Publisher
    from bcidesk.learn.online.decoder import CueFree
    from bcidesk.sources.lsl.inlet import Inlet
    from bcidesk.storage.recorder import Recorder

    stages = {
        "take the chunk from liblsl": (Inlet, "pull"),
        "check its stamps": (Intake, "read"),
        "write it to the file": (Recorder, "write_chunk"),
        "resample and filter": (SignalPath, "_catch_up"),
        "find and mend bad electrodes": (SignalPath, "window"),
        "the model": (CueFree, "__call__"),
        "write and publish the output": (Publisher, "publish"),
    }
    ends, rows = {}, []

    def note(stage):
        ends.setdefault(stage, time.perf_counter())
        if stage == "write and publish the output":
            if len(ends) > len(stages):
                rows.append(1000 * np.diff(list(ends.values())))
                if len(rows) == 16 * SECONDS:
                    print_stages(stages, np.array(rows[WARM_UP_OUTPUTS:]))
            ends.clear()

    def begin(inlet, timeout, most):
        if timeout:
            ends.clear()
            note("first sample")

    after(Inlet, "_take", begin)
    for stage, (owner, name) in stages.items():
        after(owner, name, lambda *_, stage=stage: note(stage))


def after(owner, name, hook):
    method = getattr(owner, name)

    def hooked(*arguments):
        result = method(*arguments)
        hook(*arguments)
        return result

    setattr(owner, name, hooked)


def print_stages(stages, times):
    for name, column in zip([*stages, "in the engine"], [*times.T, times.sum(axis=1)], strict=True):
        print_times(name, column)


def print_times(name, times):
    print("{:30} median {:.2f} ms, 99th percentile {:.2f} ms".format(name, *np.percentile(times, [50, 99])), flush=True)


def main():
    confine_lsl()
    prefer_one_blas_thread()
    amplifier = Amplifier(NAME, CHANNELS, RATE)
    with tempfile.TemporaryDirectory() as folder, console_recording(f"lsl:{NAME}", Path(folder) / "latency.xdf"):
        print_times("from push to receipt", delays(amplifier, "bcidesk-decoder", SECONDS + 5))


if __name__ == "__main__":
    main()
elif multiprocessing.current_process().name == "bcidesk-engine":
    # A spawned process imports its parent's main module.
    time_the_engine()
