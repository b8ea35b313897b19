"""What a subject gets from real imagery: the evidence in a trial, early stopping, the cue-free output and `personal`.

python -m tests.benchmarks.evidence [trace] [stopping] [labs] [random] [shuffled] [free] [blank]

PhysioNet's subjects 1-60 are decoded by `left-right`'s pipeline fitted without them, in five folds. The other
laboratories' people, under other-labs/, are decoded by the shipped model. Set BCIDESK_BENCHMARK_CACHE to a folder to
keep the folds' models and the decoded traces between runs; empty it when the decoder changes.
"""

import os
import pickle
import sys
from collections import Counter
from copy import copy
from dataclasses import replace
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np

from bcidesk.analysis.data.recordings import TrainOptions, by_person, open_all
from bcidesk.analysis.data.trials import load_trials
from bcidesk.analysis.models.training import fit_model
from bcidesk.analysis.replay.decoding import decode
from bcidesk.analysis.replay.model_choice import model_for
from bcidesk.dsp.stream import Chunk
from bcidesk.learn.adaptation.settings import AdaptSettings
from bcidesk.learn.assessment.metrics import paired_p
from bcidesk.learn.assessment.splits import by_subject
from bcidesk.learn.pipelines.sob import SobBank
from bcidesk.markers import Event
from bcidesk.storage.model_file import load_model
from tests.benchmarks.accuracy import OPTIONS, open_recordings

PERSONAL = AdaptSettings(rule="personal")
FEWEST_TRIALS = 50
MOMENTS = (0.75, 1, 1.5, 2, 3, 4)


def kept(name, compute):
    if not (folder := os.environ.get("BCIDESK_BENCHMARK_CACHE")):
        return compute()
    path = Path(folder) / f"{name}.pickle"
    if not path.exists():
        path.write_bytes(pickle.dumps(compute()))
    return pickle.loads(path.read_bytes())


@cache
def physionet():
    return by_person(open_recordings())


@cache
def held_out_models():
    """For each person, a model that never saw them. It has no cue-free output."""

    def fit():
        pipeline, models = SobBank(), {}
        trials = load_trials([run for runs in physionet().values() for run in runs], pipeline, OPTIONS)
        for fold in by_subject(trials.examples):
            with mock.patch.object(SobBank, "sliding", return_value=None):
                model = fit_model(pipeline, replace(trials, examples=trials.examples[fold.train]))
            models |= dict.fromkeys(map(str, trials.examples.subjects[fold.test]), model)
        return models

    return kept("models", fit)


def held_out_runs(stop_when_sure=None, adapt=None):
    """Each PhysioNet person's decoded runs, with their evidence and without their recordings."""

    def theirs(name):
        runs = decode(physionet()[name], held_out_models()[name], adapt, trace=True, stop_when_sure=stop_when_sure).runs
        return [replace(run, recording=None) for run in runs]

    name = f"runs-{stop_when_sure}-{adapt.rule if adapt else None}"
    return kept(name, lambda: {name: theirs(name) for name in physionet()})


@cache
def other_labs(fewest=FEWEST_TRIALS):
    paths = sorted(Path(os.environ["BCIDESK_TEST_DATA"]).glob("other-labs/*.edf"))
    people = by_person(open_all(paths, TrainOptions()))
    return {name: runs for name, runs in people.items() if sum(len(cues(run)) for run in runs) >= fewest}


def cues(recording):
    return [event for event in recording.events if event.kind == "cue"]


def scored(runs):
    return [decision for run in runs for decision in run.decisions if decision.correct is not None]


def mean_over(people, measure):
    return float(np.mean([np.mean([measure(decision) for decision in scored(runs)]) for runs in people.values()]))


class Spliced:
    """Stretches of recordings, joined in a new order."""

    def __init__(self, samples, rate):
        self._samples, self._rate = samples, rate

    def __len__(self):
        return len(self._samples)

    def read(self, start, stop):
        return Chunk(self._samples[start:stop], np.arange(start, stop) / self._rate)


def shuffled(recordings, seed):
    """One recording of a person's trials in random order, each with the 3.5 s before its cue and the 4.2 s after.

    PhysioNet's cues mostly alternate, which a rule that follows the mean profits from. The filters have stopped ringing
    from a joint before the baseline begins.
    """
    rate, parts = recordings[0].info.rate, []
    before, after = round(3.5 * rate), round(4.2 * rate)
    for recording in recordings:
        samples = recording.samples.read(0, len(recording.samples)).samples
        padded = np.pad(samples, ((before, after), (0, 0)), mode="reflect")
        for cue in cues(recording):
            start = round((cue.time - recording.start) * rate)
            parts.append((padded[start : start + before + after], cue.label))
    parts = [parts[index] for index in np.random.default_rng(seed).permutation(len(parts))]
    joined = copy(recordings[0])
    joined.samples = Spliced(np.concatenate([samples for samples, _ in parts]), rate)
    joined.events = [Event((n * (before + after) + before) / rate, label) for n, (_, label) in enumerate(parts)]
    joined.start, joined.end = 0.0, len(joined.samples) / rate
    return joined


def with_random_labels(recordings, seed):
    random, changed = np.random.default_rng(seed), [copy(recording) for recording in recordings]
    for recording in changed:
        labels = random.choice(["cue/left_hand", "cue/right_hand"], len(cues(recording)))
        recording.events = [Event(cue.time, str(label)) for cue, label in zip(cues(recording), labels, strict=True)]
    return changed


def show_course(title, people):
    traces = [[(d, run.trace(d)) for run in runs for d in scored([run])] for runs in people.values()]
    ends = all(trace[-1].probabilities == decision.probabilities for theirs in traces for decision, trace in theirs)
    print(f"{title}: {sum(map(len, traces))} trials of {len(traces)} people; every trace ends on its verdict: {ends}")
    for seconds in MOMENTS:
        at = [[(d, next(p for p in trace if p.seconds >= seconds)) for d, trace in theirs] for theirs in traces]
        given = [np.array([point.probabilities[d.label] for d, point in theirs]) for theirs in at]
        right, sure = np.mean([(p > 0.5).mean() for p in given]), np.mean([np.maximum(p, 1 - p).mean() for p in given])
        print(f"  {seconds:4g} s: {right:.1%} right, mean confidence {sure:.1%}", flush=True)


def trace():
    show_course("PhysioNet", held_out_runs())
    model = load_model("left-right")
    for title, adapt in {"other laboratories": None, "with personal": PERSONAL}.items():
        show_course(title, {name: decode(runs, model, adapt, trace=True).runs for name, runs in other_labs().items()})


def stopping():
    for sure in (None, 0.8):
        people = held_out_runs(sure)
        right, seconds = mean_over(people, lambda d: d.correct), mean_over(people, lambda d: d.seconds)
        print(f"PhysioNet, stop when {sure} sure: {right:.1%} right after {seconds:.2f} s on average", flush=True)


def show_people(title, results):
    rows = {
        name: (result.frozen_accuracy or np.nan, result.accuracy, np.mean([d.probability for d in scored(result.runs)]))
        for name, result in results.items()
    }
    print(title)
    for name, (frozen, personal, sure) in rows.items():
        standing = results[name].standings[0]
        words = standing["verdict"] + (", with a warning" if standing["warning"] else "")
        print(f"  {name}: frozen {frozen:.1%}, personal {personal:.1%}, mean confidence {sure:.1%}; {words}")
    print("  mean: frozen {:.1%}, personal {:.1%}, mean confidence {:.1%}".format(*np.mean(list(rows.values()), 0)))


def labs():
    model = load_model("left-right")
    show_people("Other laboratories", {name: decode(runs, model, PERSONAL) for name, runs in other_labs().items()})
    for fewest in (FEWEST_TRIALS, 1):
        people = {name: decode(runs, model).runs for name, runs in other_labs(fewest).items()}
        right, sure = mean_over(people, lambda d: d.correct), mean_over(people, lambda d: d.probability)
        print(f"Frozen, {len(people)} people: {right:.1%}, mean confidence {sure:.1%}", flush=True)


def blank():
    people = other_labs().items()
    show_people("From nothing", {n: decode(runs, model_for("none", runs, PERSONAL), PERSONAL) for n, runs in people})


def random(draws=3):
    model, people = load_model("left-right"), list(other_labs().values()) * draws
    results = [decode(with_random_labels(runs, seed), model, PERSONAL) for seed, runs in enumerate(people)]
    sure = [[decision.probability for decision in scored(result.runs)] for result in results]
    print(
        f"Random labels, {len(results)} draws: {np.mean([result.accuracy for result in results]):.1%} right, mean "
        f"confidence {np.mean([np.mean(s) for s in sure]):.1%} ({np.mean([np.mean(s[40:]) for s in sure]):.1%} after "
        f"40 trials); {dict(Counter(result.standings[0]['verdict'] for result in results))}"
    )


def in_shuffled_order():
    from bcidesk.analysis.replay.adaptation_study import compare

    ways = [PERSONAL, AdaptSettings(rule="pmean")]
    orders = {"as recorded": lambda runs, _: runs, "shuffled": lambda runs, seed: [shuffled(runs, seed)]}
    for title, order in orders.items():
        rows = []
        for seed, (name, runs) in enumerate(physionet().items()):
            _, frozen, outcomes = compare(order(runs, seed), held_out_models()[name], ways)
            rows.append([frozen.accuracy, *(outcome.accuracy for outcome in outcomes.values())])
        frozen, *adapted = np.array(rows).T
        gains = (f"{w.rule} {a.mean():.1%} (p = {paired_p(a, frozen):.2g})" for w, a in zip(ways, adapted, strict=True))
        print(f"PhysioNet {title}: frozen {frozen.mean():.1%},", ", ".join(gains), flush=True)


def free():
    """The cue-free output from 2 to 4 s after each cue, and its lean over whole runs."""
    model = load_model("left-right")
    for title, adapt in {"frozen": None, "personal": PERSONAL}.items():
        right, leans = [], []
        for recordings in other_labs().values():
            hits = []
            for run in decode(recordings, model, adapt, continuous=True, trace=False).runs:
                times = np.array([output.time for output in run.outputs])
                left = np.array([output.probabilities["left_hand"] for output in run.outputs])
                leans.append(abs(left.mean() - 0.5))
                for cue in cues(run.recording):
                    hits.extend((left[abs(times - cue.time - 3) <= 1] > 0.5) == (cue.value == "left_hand"))
            right.append(np.mean(hits))
        each = " ".join(f"{value:.0%}" for value in right)
        print(
            f"Cue-free, {title}: {np.mean(right):.1%} right ({each}); a run's mean is {np.mean(leans):.1%} off centre"
        )


PARTS = {part.__name__: part for part in (trace, stopping, labs, blank, random, free)} | {"shuffled": in_shuffled_order}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
