"""CSP against iCSP when occipital alpha components are mixed into the test trials (Blankertz et al. 2008)."""

import os
from pathlib import Path

import numpy as np

from bcidesk.dsp.electrodes import standard_positions
from bcidesk.dsp.filters import CausalFilter, design_band
from bcidesk.estimators import PipelineClassifier
from bcidesk.learn.maths.spatial import infomax
from bcidesk.storage.reader import open_recording

SUBJECTS, RUNS, FACTORS = (1, 3, 15, 42), (4, 8, 12), (0, 0.5, 1, 2)
RATE, LENGTH, COMPONENTS = 160, 640, 5
OCCIPITAL = ("O1", "Oz", "O2", "PO3", "PO4")
# ξ, and whether the disturbance is the added signal itself: a control, which no real use could have.
METHODS = {
    "CSP, four filters": (0.0, False),
    "iCSP, ξ by cross-validation": (None, False),
    "iCSP, ξ = 0.5": (0.5, False),
    "iCSP, ξ = 0.5, given the added components": (0.5, True),
}


def read(subject, run):
    folder = Path(os.environ["BCIDESK_TEST_DATA"]) / "physionet" / f"S{subject:03}"
    recording = open_recording(folder / f"S{subject:03}R{run:02}.edf")
    return recording, recording.info.to_microvolts(recording.samples.read(0, len(recording.samples)).samples).T


def trials(subject, run):
    recording, signal = read(subject, run)
    cues = [event for event in recording.events if event.kind == "cue"]
    starts = [recording.samples.index_at(cue.time) for cue in cues]
    return np.stack([signal[:, start : start + LENGTH] for start in starts]), np.array([cue.value for cue in cues])


def occipital_alpha(eyes_closed, names):
    """The back-projection of the five components that bring most alpha to the occipital electrodes and peak there."""
    signal = CausalFilter(design_band((1, 40), RATE, 4))(eyes_closed)
    unmixing = infomax(signal[None])
    sources, patterns = unmixing @ signal, np.linalg.pinv(unmixing)
    alpha = CausalFilter(design_band((8, 13), RATE, 4))(sources).var(axis=1)
    at_the_back = (patterns[np.isin(names, OCCIPITAL)] ** 2).sum(axis=0)
    peaks_behind = np.array([standard_positions()[names[peak]][1] < -0.7 for peak in np.abs(patterns).argmax(axis=0)])
    chosen = np.argsort(-alpha * at_the_back * peaks_behind)[: min(COMPONENTS, peaks_behind.sum())]
    return patterns[:, chosen] @ sources[chosen]


def accuracies(subject):
    """(methods, factors), with each imagery run tested in turn."""
    recording, eyes_open = read(subject, 1)
    eyes_closed, later = np.split(read(subject, 2)[1], [20 * RATE], axis=1)
    eyes_open, alpha = eyes_open[:, : 40 * RATE], occipital_alpha(later, recording.info.names)
    runs, random = [trials(subject, run) for run in RUNS], np.random.default_rng(subject)
    results = np.zeros((len(METHODS), len(FACTORS)))
    for index, (test, truth) in enumerate(runs):
        train = [np.concatenate(parts) for parts in zip(*runs[:index], *runs[index + 1 :], strict=True)]
        added = np.stack(
            [alpha[:, at : at + LENGTH] for at in random.integers(alpha.shape[1] - LENGTH, size=len(test))]
        )
        for row, (invariance, told) in enumerate(METHODS.values()):
            disturbance = alpha if told else np.hstack([eyes_open, eyes_closed])
            settings = {"parameters": {"invariance": invariance}, "disturbance": disturbance}
            model = PipelineClassifier("icsp-lda", RATE, 0.0, **settings).fit(*train)
            results[row] += [model.score(test + factor * added, truth) / len(runs) for factor in FACTORS]
    return results


def main():
    results = 100 * np.stack([accuracies(subject) for subject in SUBJECTS])
    print(f"| Alpha added | {' | '.join(f'{factor:g}×' for factor in FACTORS)} |\n|---{'|---' * len(FACTORS)}|")
    for name, each in zip(METHODS, results.swapaxes(0, 1), strict=True):
        cells = [f"{column.mean():.1f} ({', '.join(f'{value:.0f}' for value in column)})" for column in each.T]
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
