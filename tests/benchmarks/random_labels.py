"""How often each conclusion claims an effect when real EEG gets random labels. Name some parts to run only those."""

import os
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from bcidesk.analysis.data.recordings import TrainOptions, open_all
from bcidesk.analysis.data.trials import load_trials
from bcidesk.analysis.models.evaluation import Evaluation
from bcidesk.analysis.models.training import is_guessing
from bcidesk.analysis.replay.adaptation_study import study_adaptation
from bcidesk.analysis.reports.numbers import screening
from bcidesk.analysis.reports.pages import adaptation
from bcidesk.learn.adaptation.detector import calibrate_outputs
from bcidesk.learn.assessment.metrics import score
from bcidesk.learn.assessment.splits import blocks
from bcidesk.learn.assessment.validation import cross_validate, in_turn
from bcidesk.learn.maths import spatial
from bcidesk.learn.pipelines.registry import make_pipeline
from bcidesk.learn.steps.covariance import WhitenedCovariance
from bcidesk.progress import silent
from bcidesk.storage.model_file import load_model
from tests.analysis.luck import loc_claim, relabelled, task_choice, tasks_claim

DRAWS, PEOPLE = 200, 20


@cache
def examples(name, draw):
    folder = Path(os.environ["BCIDESK_TEST_DATA"]) / "physionet" / f"S{draw + 21:03}"
    options = TrainOptions(classes=("left_hand", "right_hand"))
    return load_trials(open_all([folder], options), make_pipeline(name, {"trigger": "cue"}), options).examples


@cache
def tangent(person):
    trials = examples("ts-lda", person)
    return trials.through([WhitenedCovariance(spatial.tangent_whitener(trials.features[:, 0]), log=True)])


def tasks(random):
    for classes in (2, 3, 4):
        choices = [task_choice(tangent(draw % PEOPLE), classes, random) for draw in range(DRAWS)]
        yield f"tasks, {classes} tasks", [tasks_claim([choice]) for choice in choices]
        groups = (random.choice(DRAWS, 24, replace=False) for _ in range(DRAWS))
        yield f"tasks, {classes} tasks, 24 of those", [tasks_claim([choices[at] for at in group]) for group in groups]


def screen(random):
    claims = []
    for draw in range(DRAWS):
        windows, estimates = relabelled(examples("ica-welch-svm", draw % PEOPLE), 2, random), []
        for name in screening.FILTERS.values():
            pipeline = make_pipeline(name)
            trials = windows.through(pipeline.features(windows.signal))
            estimates.append(screening.estimate(trials, screening.validate(pipeline, trials, name, silent, in_turn)))
        claims.append(max(estimates, key=lambda estimate: estimate.accuracy).above_chance)
    yield "screening", claims


def loc(random):
    for players in (1, 3, 12):
        yield f"loc, {players} players (drawn AUCs)", [loc_claim(players, random) for _ in range(DRAWS)]


def adapting(random):
    """Rules that do without the cue decide the same whatever the labels, so each person is replayed only once."""
    folders = [Path(os.environ["BCIDESK_TEST_DATA"]) / "physionet" / f"S{number:03}" for number in range(21, 31)]
    study = study_adaptation(open_all(folders, TrainOptions()), load_model("left-right"))
    for count in (1, len(folders)):
        claims = []
        for _ in range(DRAWS):
            flips = {
                at: random.random(len(study.frozen.correct[at])) < 0.5
                for at in random.permutation(len(folders))[:count]
            }
            frozen, *rules = (
                replace(hits, correct=[np.abs(hits.correct[at] - flipped) for at, flipped in flips.items()])
                for hits in (study.frozen, *study.rules)
            )
            drawn = replace(study, people=list(flips), frozen=frozen, rules=rules)
            claims.append(adaptation._verdict(drawn)[1] == "good")
        yield f"adaptation, {count} people", claims


def cards(random):
    for name in ("csp-lda", "erp-lda"):
        drawn = (relabelled(examples(name, draw % PEOPLE), 2, random) for draw in range(DRAWS))
        results = [cross_validate(make_pipeline(name), trials, blocks(trials)) for trials in drawn]
        scores = [result.overall() for result in results]
        yield f"a model's card, {name}", [not is_guessing(each) for each in scores]
        gates = (calibrate_outputs(each.probabilities[:, 1], each.trials.labels == 1, 0.1) for each in results)
        yield f"the detector's gate, {name}", [not gate.shortcoming(0.7) for gate in gates]
        medians = [Evaluation(name, "", result, [], False, []).median_itr() for result in results]
        print(f"{name}: {np.mean([s.itr for s in scores]):.3f} bits/min, median bits/min {np.mean(medians):.3f}")
    decided = results[0]
    shuffled = (replace(decided.trials, labels=random.permutation(decided.trials.labels)) for _ in range(DRAWS))
    yield "recording", [score(trials.labels, trials.features).above_chance for trials in shuffled]


def main():
    parts = {part.__name__: part for part in (tasks, loc, adapting, cards, screen)}
    for name in sys.argv[1:] or parts:
        for title, claims in parts[name](np.random.default_rng(0)):
            print(f"{title}: an effect in {np.mean(claims):.1%} of {len(claims)} draws", flush=True)


if __name__ == "__main__":
    main()
