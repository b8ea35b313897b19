"""Frozen against adapted accuracy on real imagery, for each rule, from two cross-subject models.

python -m tests.benchmarks.adaptation_physionet FOLDER [--pipeline NAME]... [--subjects 60]

FOLDER holds PhysioNet's subjects 1-60. The shipped model was trained on them, so its pipeline is fitted again without
the people whom it is tested on, in five folds. Each person's runs 4, 8 and 12 are decoded in order.
"""

import argparse
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np

from bcidesk.analysis.data.recordings import TrainOptions, open_all
from bcidesk.analysis.data.trials import load_trials
from bcidesk.analysis.models.training import fit_model
from bcidesk.analysis.replay.adaptation_study import compare
from bcidesk.learn.adaptation.settings import RULES, AdaptSettings
from bcidesk.learn.assessment.metrics import paired_p
from bcidesk.learn.pipelines.registry import make_pipeline

FOLDS = 5
WAYS = [AdaptSettings(rule=rule) for rule in RULES if RULES[rule].signals == ("none",)] + [
    AdaptSettings(rule="cmac"),
    *(AdaptSettings(rule=rule, signal="cue") for rule in RULES if "key" in RULES[rule].signals and rule != "personal"),
]


def measure(recordings, name):
    pipeline, accuracies = make_pipeline(name), defaultdict(list)
    trials = load_trials(recordings, pipeline, TrainOptions())
    for fold in range(FOLDS):
        tested = list(trials.examples.people())[fold::FOLDS]
        training = replace(trials, examples=trials.examples[~np.isin(trials.examples.subjects, tested)])
        # The continuous output plays no part here, and takes longest to fit.
        with mock.patch.object(type(pipeline), "sliding", return_value=None):
            model = fit_model(pipeline, training)
        _, frozen, outcomes = compare([each for each in recordings if each.subject in tested], model, WAYS)
        for way, outcome in ({None: frozen} | outcomes).items():
            accuracies[way].extend(outcome.by_person)
    return accuracies


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--pipeline", action="append")
    parser.add_argument("--subjects", type=int, default=60)
    options = parser.parse_args()
    names = [f"S{subject:03}R{run:02}.edf" for subject in range(1, options.subjects + 1) for run in (4, 8, 12)]
    found = {path.name: path for path in options.folder.rglob("*.edf")}
    recordings = open_all([found[name] for name in names], TrainOptions())
    for name in options.pipeline or ["csp-lda", "sob-bank"]:
        accuracies = measure(recordings, name)
        frozen = accuracies.pop(None)
        print(f"{name}, {len(frozen)} people: frozen {np.mean(frozen):.1%}")
        for way, adapted in accuracies.items():
            gain, p = 100 * (np.mean(adapted) - np.mean(frozen)), paired_p(adapted, frozen)
            print(f"  {way.rule:<11}{way.signal:<5}{np.mean(adapted):7.1%}{gain:+6.1f}  p = {p:.2g}", flush=True)


if __name__ == "__main__":
    main()
