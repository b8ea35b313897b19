"""What the simulator's people are modelled on: how many real ones have control, and how their rhythms rebound.

python -m tests.benchmarks.population [kinds] [rebound] [simulated]
"""

import os
import sys
from collections import Counter
from pathlib import Path

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfilt
from scipy.stats import binomtest
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import KFold, cross_val_predict

from bcidesk.clock import VirtualClock
from bcidesk.dsp.stream import Chunk
from bcidesk.learn.model import DEFAULT_MODEL
from bcidesk.learn.online.decoder import Decoder
from bcidesk.learn.results import Decision
from bcidesk.sources.settings import SourceSettings
from bcidesk.sources.simulator.source import SimulatedSource
from bcidesk.storage.model_file import load_model
from bcidesk.storage.reader import open_recording
from tests.benchmarks.accuracy import CLASSES, CONTROLS, Study, by_person, files_by_person
from tests.loopback import confine_lsl

BANDS = {"mu": (8, 13), "beta": (13, 30)}
CUES = [f"cue/{name}" for name in CLASSES]
# A person's own model must beat the shipped one by this much for their patterns to count as different.
MARGIN = 0.1
SECONDS = np.arange(0, 7.5, 0.5)


def read(path):
    recording = open_recording(path)
    return recording.info, Chunk.join(list(recording.chunks())), recording.events


def simulate(seed, seconds=1200, **simulation):
    clock = VirtualClock()
    source = SimulatedSource(SourceSettings(seed=seed, rate=128, self_cued=True, simulation=simulation), clock)
    clock.sleep(seconds)
    delivery = source.read(0)
    return source.info, delivery.chunk, delivery.events


def epochs(runs, band, start, stop):
    """(trials, channels, samples) away from the eyes, against the average; the cues; the channels' names."""
    windows, cues = [], []
    for info, (samples, stamps), events in runs:
        names = [c.name for c in info.channels if c.type == "eeg" and c.name not in CONTROLS["frontal"].split()]
        picked = samples[:, [info.names.index(name) for name in names]].astype(float)
        picked = sosfilt(butter(4, band, "band", fs=info.rate, output="sos"), picked - picked[0], axis=0)
        picked -= picked.mean(axis=1, keepdims=True)
        length = round((stop - start) * info.rate)
        for event in events:
            first = np.searchsorted(stamps, event.time + start)
            if event.label in CUES and first + length <= len(picked):
                windows.append(picked[first : first + length].T)
                cues.append(CUES.index(event.label))
    return np.array(windows), np.array(cues), names


def own_accuracy(runs):
    """In ten consecutive folds of the person's trials. Only the reference, which needs no labels, sees them all."""
    features = []
    for band in BANDS.values():
        windows, cues, _ = epochs(runs, band, 0.5, 4)
        features.append(TangentSpace("logeuclid").fit_transform(Covariances("oas").transform(windows)))
    return np.mean(cross_val_predict(RidgeClassifier(10), np.hstack(features), cues, cv=KFold(10)) == cues), len(cues)


def frozen_accuracy(runs):
    correct = []
    for info, chunk, events in runs:
        decoder = Decoder(load_model(DEFAULT_MODEL), info, continuous=False)
        for event in events:
            decoder.hear(event)
        decisions = [result for result in decoder.push(chunk) if isinstance(result, Decision)]
        correct += [decision.correct for decision in decisions if decision.correct is not None]
    return np.mean(correct)


def kind(frozen, own, trials):
    if binomtest(round(max(frozen, own) * trials), trials, alternative="greater").pvalue > 0.025:
        return "no-control"
    return "different" if own >= frozen + MARGIN else "typical"


def summarise(title, people):
    kinds = [kind(*person) for person in people]
    for name, count in sorted(Counter(kinds).items()):
        frozen, own, _ = np.mean([person for person, k in zip(people, kinds, strict=True) if k == name], axis=0)
        print(f"{title}: {name} {count} of {len(people)}, shipped model {frozen:.0%}, own model {own:.0%}", flush=True)


def kinds():
    folder, people = Path(os.environ["BCIDESK_TEST_DATA"]) / "other-labs", []
    for person in sorted({path.name.split("_")[0] for path in folder.glob("*.edf")}):
        runs = [read(path) for path in sorted(folder.glob(f"{person}_*.edf"))]
        if sum(event.label in CUES for *_, events in runs for event in events) >= 50:
            people.append((frozen_accuracy(runs), *own_accuracy(runs)))
    summarise("Other laboratories", people)
    own = [own_accuracy([read(path) for path in paths]) for paths in files_by_person()]
    summarise("PhysioNet", [(frozen, *mine) for frozen, mine in zip(by_person(Study().ours), own, strict=True)])


def show_course(title, people):
    """dB by which C3 less C4 is higher after a left cue than after a right one, in the second from each time."""
    print(f"{title:16}", *(f"{time:5.1f}" for time in SECONDS))
    for name, band in BANDS.items():
        courses = []
        for runs in people:
            windows, cues, names = epochs(runs, band, 0, 8)
            halves = np.stack([part.var(axis=2) for part in np.array_split(windows, 16, axis=2)], axis=2)
            power = 10 * np.log10(halves[..., 1:] + halves[..., :-1])
            balance = power[:, names.index("C3")] - power[:, names.index("C4")]
            courses.append(balance[cues == 0].mean(axis=0) - balance[cues == 1].mean(axis=0))
        print(f"{name:16}", *(f"{value:5.2f}" for value in np.mean(courses, axis=0)), flush=True)


def rebound():
    show_course("PhysioNet", [[read(path) for path in paths] for paths in files_by_person()])
    show_course("Simulated", [[simulate(seed, person="typical")] for seed in range(1, 9)])


def simulated():
    for person in ("typical", "different", "no-control"):
        takes = [[simulate(seed, person=person)] for seed in range(1, 11)]
        summarise(f"Simulated {person}", [(frozen_accuracy(runs), *own_accuracy(runs)) for runs in takes])


if __name__ == "__main__":
    confine_lsl()
    parts = {part.__name__: part for part in (kinds, rebound, simulated)}
    for name in sys.argv[1:] or parts:
        parts[name]()
