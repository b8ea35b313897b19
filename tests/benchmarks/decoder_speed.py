"""The time that `left-right` takes to decide and to train, beside MNE and pyRiemann with the same features.

python -m tests.benchmarks.decoder_speed [decision] [training]

Times are CPU time on one thread. Training needs BCIDESK_TEST_DATA, and measures memory on Linux only.
"""

import multiprocessing
import re
import sys
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from bcidesk.analysis.data.trials import load_trials
from bcidesk.dsp.repair import Repair
from bcidesk.learn.assessment.validation import fit_pipeline
from bcidesk.learn.pipelines.sob import SobBank
from bcidesk.learn.steps.base import start_all
from bcidesk.storage.model_file import load_model
from tests.benchmarks.accuracy import OPTIONS, files_by_person, open_recordings
from tests.builders import stream_info

MODEL = load_model("left-right")


def milliseconds(jobs, rounds=320):
    """The jobs take turns, so that they share the machine's moods."""
    spent = {title: [] for title in jobs}
    for _ in range(rounds):
        for title, job in jobs.items():
            start = time.thread_time()
            job()
            spent[title].append(1e3 * (time.thread_time() - start))
    for title, times in spent.items():
        print(f"{title:48} median {np.median(times):.2f} ms, mean {np.mean(times):.2f} ms", flush=True)


def decision():
    from sklearn.linear_model import LogisticRegression

    from tests.benchmarks.accuracy_peer import Bank

    repair, bank = Repair(MODEL.signal, stream_info()), Bank(MODEL.trial.features[0])
    raw = np.random.default_rng(0).normal(size=(len(MODEL.signal.bands), len(repair.names), 768))
    none_bad, recent = np.zeros(len(repair.names), bool), raw[..., MODEL.signal.samples(MODEL.continuous.span[0]) :]
    window, trial, tick = repair(raw, none_bad)[0], start_all(MODEL.trial.steps), start_all(MODEL.continuous.steps)
    classifier = LogisticRegression().fit([bank(window), -bank(window)], [0, 1])
    milliseconds(
        {
            "One decision, bcidesk": lambda: trial(window[None]),
            "One decision, bcidesk, with the electrode check": lambda: trial(repair(raw, none_bad)[0][None]),
            "One decision, pyRiemann": lambda: classifier.predict_proba(bank(window)[None]),
        }
    )
    milliseconds({"One continuous output, with the electrode check": lambda: tick(repair(recent, none_bad)[0][None])})


def train_ours():
    fit_pipeline(SobBank(), load_trials(open_recordings(), SobBank(), OPTIONS).examples)


def train_peer():
    from tests.benchmarks import accuracy_peer as peer

    signal, rows = MODEL.signal, []
    for subject, paths in enumerate(files_by_person()):
        bank = peer.Bank(MODEL.trial.features[0])
        for path in paths:
            cut = peer.epochs(path, signal.channels, signal.bands, MODEL.trial.span, signal.order, "forward")
            rows += [(bank(window), label, subject) for window, label in zip(*cut, strict=True)]
    peer.tuned(*map(np.array, zip(*rows, strict=True)))


def measured(job):
    with threadpool_limits(1):
        job()
    status = Path("/proc/self/status")
    peak = re.search(r"VmHWM:\s*(\d+)", status.read_text(encoding="ascii")) if status.exists() else None
    print(
        f"{job.__name__}: {time.process_time():.0f} s", f"and {int(peak[1]) / 1e6:.2f} GB" if peak else "", flush=True
    )


def training():
    """From the 180 files to a trial classifier tuned in five inner folds, each side in a process of its own."""
    for job in (train_ours, train_peer):
        process = multiprocessing.get_context("spawn").Process(target=measured, args=(job,))
        process.start()
        process.join()


if __name__ == "__main__":
    with threadpool_limits(1):
        for name in sys.argv[1:] or ("decision", "training"):
            {"decision": decision, "training": training}[name]()
