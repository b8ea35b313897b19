"""From a sample pushed over LSL to the output received over LSL: bcidesk, MNE-LSL with pyRiemann, and a bare echo."""

import argparse
import tempfile
import threading
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pylsl

from bcidesk.processes import prefer_one_blas_thread
from bcidesk.storage.model_file import load_model
from tests.benchmarks.amplifier import CHUNKS_A_SECOND, SPAWN, Amplifier, console_recording
from tests.loopback import confine_lsl

NAME, CHANNELS, RATE = "LatencyAmp", 64, 2048
HOP = RATE // 16
WARM_UP_OUTPUTS = 48


def output_stream(name):
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, "Probabilities", 2, 0, "float32", name))


def echo(stop):
    inlet, outlet, count = pylsl.StreamInlet(pylsl.resolve_byprop("name", NAME)[0]), output_stream("echo"), 0
    while not stop.is_set():
        _, stamps = inlet.pull_chunk(0.1, 1024, min_samples=1, as_numpy=True)
        count, before = count + len(stamps), count
        if count // HOP > before // HOP:
            outlet.push_sample([0.5, 0.5], stamps[-1])


def peer(stop):
    """The shipped model's bands and window as a pyRiemann pipeline. It records nothing and draws nothing."""
    from mne import set_log_level
    from mne_lsl.stream import StreamLSL
    from pyriemann.estimation import Covariances
    from pyriemann.tangentspace import TangentSpace
    from scipy import signal
    from sklearn.linear_model import LogisticRegression

    set_log_level("ERROR")
    model = load_model("left-right")
    seconds, step = -model.continuous.span[0], int(RATE // model.signal.rate)
    bands = [signal.butter(model.signal.order, b, "bandpass", fs=RATE / step, output="sos") for b in model.signal.bands]
    examples = np.random.default_rng(0).normal(size=(40, len(model.signal.channels), 256))
    covariances = Covariances("lwf")
    spaces = [TangentSpace().fit(covariances.transform(examples)) for _ in bands]
    features = np.hstack([space.transform(covariances.transform(examples)) for space in spaces])
    classifier = LogisticRegression().fit(features, np.arange(40) % 2)

    # Acquiring by hand is MNE-LSL's quickest way: its background thread adds up to a millisecond.
    stream = StreamLSL(seconds + 1, name=NAME).connect(acquisition_delay=None, timeout=10)
    stream.pick(list(model.signal.channels)).set_eeg_reference("average").filter(None, 45)
    outlet = output_stream("peer")
    while not stop.wait(0.0002):
        stream.acquire()
        if stream.n_new_samples >= HOP:
            samples, stamps = stream.get_data()
            windows = [signal.sosfilt(band, samples[:, step - 1 :: step])[:, int(RATE / step) :] for band in bands]
            vectors = [s.transform(covariances.transform(w[None])) for s, w in zip(spaces, windows, strict=True)]
            outlet.push_sample(classifier.predict_proba(np.hstack(vectors))[0], stamps[-1])


@contextmanager
def process_of(target):
    stop = SPAWN.Event()
    process = SPAWN.Process(target=target, args=(stop,))
    process.start()
    try:
        yield
    finally:
        stop.set()
        process.join()


def delays(amplifier, output, seconds):
    """In ms, from the push of the chunk that holds an output's last sample."""
    pushes, arrivals, wanted = [], [], WARM_UP_OUTPUTS + 16 * seconds

    def listen():
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", output, timeout=60)[0])
        while len(arrivals) < wanted and (stamp := inlet.pull_sample(60)[1]):
            arrivals.append((stamp, pylsl.local_clock()))

    listener = threading.Thread(target=listen)
    listener.start()
    while listener.is_alive():
        pushes.append(amplifier.push_next())
    (last_stamps, pushed), (stamps, received) = np.array(pushes).T, np.array(arrivals[WARM_UP_OUTPUTS:]).T
    assert len(stamps) == 16 * seconds, f"{output} stopped giving outputs"
    return 1000 * (received - pushed[np.searchsorted(last_stamps, stamps - 0.5 / RATE)])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=30)
    seconds = parser.parse_args().seconds
    confine_lsl()
    prefer_one_blas_thread()
    print(f"{CHANNELS} channels at {RATE} Hz in {CHUNKS_A_SECOND} chunks a second, {16 * seconds} outputs each")
    with tempfile.TemporaryDirectory() as folder:
        contenders = {
            "echo": process_of(echo),
            "peer": process_of(peer),
            "frozen": console_recording(f"lsl:{NAME}", Path(folder) / "frozen.xdf"),
            "personal": console_recording(f"lsl:{NAME}", Path(folder) / "personal.xdf", rule="personal"),
        }
        for name, contender in contenders.items():
            output = name if name in ("echo", "peer") else "bcidesk-decoder"
            amplifier = Amplifier(NAME, CHANNELS, RATE)
            with contender:
                median, slow = np.percentile(delays(amplifier, output, seconds), [50, 99])
            del amplifier
            print(f"{name:10} median {median:.2f} ms, 99th percentile {slow:.2f} ms", flush=True)


if __name__ == "__main__":
    main()
