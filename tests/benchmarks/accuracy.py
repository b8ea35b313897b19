"""Accuracy without calibration on PhysioNet subjects 1-60, in folds of whole people, beside pyRiemann.

python -m tests.benchmarks.accuracy [main] [peer] [controls] [published] [caps] [faults] [continuous]
"""

import os
import sys
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy.stats import spearmanr, wilcoxon

from bcidesk.analysis.data.recordings import TrainOptions, open_all
from bcidesk.analysis.data.sliding import sliding_windows
from bcidesk.analysis.data.trials import load_trials, trial_epochs
from bcidesk.dsp.electrodes import BIOSEMI32
from bcidesk.dsp.stream import Chunk
from bcidesk.learn.assessment.examples import Examples
from bcidesk.learn.assessment.splits import by_subject
from bcidesk.learn.assessment.validation import Predictions, cross_validate
from bcidesk.learn.pipelines.sob import SobBank, SobSvm
from bcidesk.learn.steps.base import start_all
from tests.altered import SMALLER_CAPS, HeldOut, altered

CLASSES = ("left_hand", "right_hand")
OPTIONS = TrainOptions(classes=CLASSES, channels=BIOSEMI32)
CONTROLS = {"frontal": "Fp1 Fp2 AF3 AF4 F7 F8", "posterior": "P7 P8 PO3 PO4 O1 Oz O2"}
# The microvolts of white noise added to each of two electrodes (0 makes it flat), and the first run that has them.
FAULTS = {
    "two flat, from the start": ((0, 0), 0),
    "two noisy, from the start": ((100, 100), 0),
    "flat and noisy, from the middle": ((0, 100), 1.5),
    "two noisy, from the middle": ((50, 500), 1.5),
}


def files_by_person():
    found = {path.name: path for path in Path(os.environ["BCIDESK_TEST_DATA"]).rglob("physionet/**/S*R*.edf")}
    return [[found[f"S{subject:03}R{run:02}.edf"] for run in (4, 8, 12)] for subject in range(1, 61)]


def open_recordings():
    return open_all([path for paths in files_by_person() for path in paths], OPTIONS)


def by_person(predictions):
    return np.array([predictions.correct[trials].mean() for trials in predictions.trials.people().values()])


def calibration(predictions):
    """The mean confidence and accuracy of five equal groups of trials, from the least sure to the surest."""
    confidence = predictions.probabilities.max(axis=1)
    groups = np.array_split(np.argsort(confidence), 5)
    return np.array([(confidence[group].mean(), predictions.correct[group].mean()) for group in groups])


def show(title, predictions):
    scores, first = predictions.overall(), [trials[:5] for trials in predictions.trials.people().values()]
    print(
        f"{title:42} {scores.accuracy:.1%} ({scores.interval[0]:.1%}-{scores.interval[1]:.1%}) of {scores.trials}, "
        f"AUC {scores.auc:.3f}, people at 70% {(by_person(predictions) >= 0.7).mean():.0%}, "
        f"first five {predictions.correct[np.concatenate(first)].mean():.1%}, "
        f"mean confidence {predictions.probabilities.max(axis=1).mean():.1%}, "
        f"calibration error {np.abs(np.diff(calibration(predictions))).mean():.1%}",
        flush=True,
    )


def with_faults(recording, electrodes, noises, onset):
    columns, random = [recording.info.names.index(name) for name in electrodes], np.random.default_rng(0)

    def alter(chunk):
        samples, late = chunk.samples.astype(float), chunk.stamps >= onset
        for column, noise in zip(columns, noises, strict=True):
            added = random.normal(0, noise / recording.info.scales[column], late.sum())
            samples[late, column] = samples[late, column] + added if noise else 0
        return Chunk(samples, chunk.stamps)

    return altered(recording, alter)


def glances(recording):
    """How far the slow potential between F7 and F8 moves after each cue, which tells where the eyes went."""
    samples, stamps = Chunk.join(list(recording.chunks()))
    eyes = samples[:, recording.info.names.index("F8")].astype(float) - samples[:, recording.info.names.index("F7")]
    lags = [stamps - event.time for event in recording.events if event.kind == "cue"]
    return [eyes[(lag > 0.35) & (lag < 0.85)].mean() - eyes[(lag > -0.3) & (lag < 0.1)].mean() for lag in lags]


class Study:
    def __init__(self):
        self.recordings, self.pipeline = open_recordings(), SobBank()
        self.trials = load_trials(self.recordings, self.pipeline, OPTIONS)
        self.examples = self.trials.examples

    @cached_property
    def held_out(self):
        return HeldOut(self.pipeline, self.trials)

    @cached_property
    def ours(self):
        return self.held_out.predict(self.examples)

    def validate(self, pipeline, options=OPTIONS):
        examples = load_trials(self.recordings, pipeline, options).examples
        return cross_validate(pipeline, examples, by_subject(examples))

    def main(self):
        show("sob-bank", self.ours)
        print("  confidence, accuracy:", *(f"{sure:.0%} {right:.0%};" for sure, right in calibration(self.ours)))
        self.show_gaze(self.ours)
        self.reordered()

    def reordered(self):
        """PhysioNet's cues mostly alternate. A decoder must not live on that."""
        random, signal = np.random.default_rng(0), self.examples.signal
        orders = {"trials shuffled": ([], []), "all left trials, then all right": ([], [])}
        for trials in self.examples.people().values():
            runs = [self.trials.recordings[run] for run in np.unique(self.examples.runs[trials])]
            cuts = [epoch for run in runs for epoch in trial_epochs(run, signal, "cue", self.pipeline.span, CLASSES)]
            turns = random.permutation(len(trials)), np.argsort(self.examples.labels[trials], kind="stable")
            for (indices, features), turn in zip(orders.values(), turns, strict=True):
                indices.extend(trials[turn])
                windows = np.stack([cuts[index].window.samples for index in turn])
                features.extend(start_all(self.pipeline.features(signal))(windows))
        for title, (indices, features) in orders.items():
            show(f"  {title}", self.held_out.predict(self.examples[np.array(indices)].having(np.array(features))))

    def show_gaze(self, predictions):
        gaze = np.concatenate([glances(recording) for recording in self.trials.recordings])
        labels, people = self.examples.labels, self.examples.people().values()
        for trials in people:
            gaze[trials] -= np.median(gaze[trials])
        misleading = (gaze > 0) != labels
        groups = [trials[labels[trials] == label] for trials in people for label in (0, 1)]
        tie = np.mean([spearmanr(gaze[group], predictions.probabilities[group, 1])[0] for group in groups])
        print(
            f"  the eyes point the wrong way in {misleading.mean():.0%} of trials; accuracy there "
            f"{predictions.correct[misleading].mean():.1%}; correlation with gaze within a class {tie:.3f}"
        )

    def peer(self):
        from tests.benchmarks import accuracy_peer as peer

        ways = {
            "whole recording": (peer.centred_on_everything, "zero"),
            "causal": (peer.centred_on_the_past, "forward"),
        }
        for title, (centre, phase) in ways.items():
            features = []
            for paths in files_by_person():
                windows = [peer.epochs(path, BIOSEMI32, [(8, 30)], (0.5, 4), 4, phase)[0] for path in paths]
                features.extend(centre(peer.covariances(np.concatenate(windows)[:, 0])))
            folds = by_subject(self.examples)
            probabilities = peer.held_out(np.array(features), self.examples.labels, self.examples.subjects, folds)
            theirs = Predictions(self.examples.having(probabilities), self.ours.indices, self.ours.trial_seconds)
            show(f"pyRiemann, {title}", theirs)
            lead = by_person(self.ours) - by_person(theirs)
            print(f"  sob-bank leads by {100 * lead.mean():.1f} points, Wilcoxon p = {wilcoxon(lead).pvalue:.1g}")

    def controls(self):
        for title, names in CONTROLS.items():
            show(f"{title} only", self.validate(self.pipeline, TrainOptions(CLASSES, tuple(names.split()))))
        show("with the electrodes near the eyes", with_eyes := self.validate(SobBank(near_eyes=True)))
        self.show_gaze(with_eyes)

    def published(self):
        show("sob-svm", self.validate(SobSvm()))

    def caps(self):
        for title, names in SMALLER_CAPS.items():
            show(title, self.held_out.on_cap(names.split()))

    def faults(self):
        """The two electrodes are drawn for each person from those that the model uses."""
        for seed, (title, (noises, start)) in enumerate(FAULTS.items()):
            random, broken = np.random.default_rng(seed), []
            for index, recording in enumerate(self.trials.recordings):
                if index % 3 == 0:
                    electrodes = random.choice(self.examples.signal.channels, 2, replace=False)
                onset = recording.start + (start - index % 3) * (recording.end - recording.start)
                broken.append(with_faults(recording, electrodes, noises, onset))
            show(title, predictions := self.held_out.decode(broken))
            affected = (self.examples.runs % 3 + np.arange(len(self.examples)) % 15 / 15) >= start
            before, after = (p.correct[affected[p.indices]].mean() for p in (self.ours, predictions))
            print(f"  trials with the fault: {after:.1%}, and without it {before:.1%}")

    def continuous(self):
        """Windows at one-second steps, as in training. Cues fall anywhere between them, so every lag is met."""
        signal = self.examples.signal
        sliding, rows = self.pipeline.sliding(signal), []
        for index, recording in enumerate(self.trials.recordings):
            if index % 3 == 0:
                transform = start_all(sliding.training_steps)
            cues = [event for event in recording.events if event.kind == "cue"]
            for window in sliding_windows(recording, signal, sliding.seconds, sliding.stride):
                features = transform(window.samples[None])[0].astype(np.float32)
                if begun := [cue for cue in cues if -0.25 <= window.end - cue.time < 6.25]:
                    rows.append((features, begun[0].value, recording.subject, window.end - begun[0].time))
        features, labels, subjects, lags = map(np.array, zip(*rows, strict=True))
        windows, right = Examples.of(features, labels, subjects, signal), np.zeros(len(rows))
        labelled = (lags >= sliding.labelled[0]) & (lags <= sliding.labelled[1])
        for train, test in by_subject(windows):
            fitted = self.pipeline.fit(windows[train[labelled[train]]])
            right[test] = windows[test].through(fitted.steps).features[np.arange(len(test)), windows.labels[test]]
        steps = np.round(2 * lags) / 2
        print("continuous:", *(f"{lag:g} s {(right[steps == lag] > 0.5).mean():.0%};" for lag in np.unique(steps)))
        confidence = np.maximum(right, 1 - right)[labelled].mean()
        print(f"  in the trained span: {(right[labelled] > 0.5).mean():.1%}, mean confidence {confidence:.1%}")


if __name__ == "__main__":
    study = Study()
    for part in sys.argv[1:] or ("main", "peer", "controls", "published", "caps", "faults", "continuous"):
        getattr(study, part)()
