"""The cursor, Pacman and the basket, steered by real trials of PhysioNet subjects 1-60 in folds of whole people.

python -m tests.benchmarks.steering [cursor] [pacman] [basket] [spelling] [--sure 0.8]

Each game runs with its default settings on the stage's own runner. At each cue it gets the evidence of the person's
next trial, in the recorded order, and that trial's class is what the subject wanted. Bits a minute are Wolpaw's, from
the accuracy over all people and the game's own time for a trial, rest included. A time-out counts as wrong.
Spelling cues other classes than were recorded, so there each ball draws one of that person's trials of its class.
"""

import argparse
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from bcidesk.learn.online.outcomes import outcomes_in
from bcidesk.learn.online.selections import bits_per_selection, rates, selections_in
from tests.benchmarks.evidence import held_out_runs
from tests.paradigms.decoders import play
from tests.paradigms.rehearsal import build, model_of

FRAME = 0.05
LEAST_IN_TIME, WIDEST_GAP = 0.9, 0.03
CONTROL = 0.7
TEXT = "HELLO_WORLD"


class Trial(NamedTuple):
    """`repeat` says that it has the class of the one before, and is None for a run's first."""

    label: str
    trace: list
    correct: bool
    repeat: bool | None


def trials_of(runs):
    trials = []
    for run in runs:
        for before, decision in pairwise([None, *run.decisions]):
            if decision.probabilities:
                trace = [(evidence.seconds, evidence.probabilities) for evidence in run.trace(decision)]
                trials.append(Trial(decision.label, trace, decision.correct, before and before.label == decision.label))
    return trials


def steer(name, trials, /, **settings):
    """The log, and the mean time from one cue to the next. The run ends at the cue for which no trial is left."""
    paradigm, traces, cued_at = build(name, model_of(), **settings), [trial.trace for trial in trials], []
    if name != "pacman":
        paradigm.cues = [trial.label for trial in (*trials, trials[0])]

    def next_trace(cue):
        cued_at.append(paradigm.now)
        return traces[len(cued_at) - 1] if len(cued_at) <= len(traces) else []

    log = play(paradigm, next_trace, frame=FRAME, until=lambda: len(cued_at) > len(traces))
    return log, fmean(np.diff(cued_at))


def cued_game(name, trials, sure):
    log, seconds = steer(name, trials, stop_when_sure=sure, trials=len(trials) + 1)
    outcomes = outcomes_in(log)
    late = outcomes.timeouts if outcomes else 0
    return [record["verdict"] == "correct" for record in log if record["kind"] == "verdict"], late, seconds


def pacman(name, trials, sure):
    endless = {"practice_seconds": 0, "block_seconds": 1800}
    log, seconds = steer(name, trials, stop_when_sure=sure, mode="imagery", **endless)
    sides = [record["side"] for record in log if record["kind"] == "fork"]
    return (
        [f"{side}_hand" == trial.label for side, trial in zip(sides, trials, strict=True)],
        sides.count(None),
        seconds,
    )


def show_game(name, people, sure):
    played = [(pacman if name == "pacman" else cued_game)(name, trials, sure) for trials in people]
    trials = [trial for person in people for trial in person]
    hits = np.concatenate([hits for hits, _, _ in played])
    in_time, seconds = 1 - sum(late for _, late, _ in played) / len(trials), fmean(seconds for *_, seconds in played)
    verdicts = fmean(trial.correct for trial in trials)
    repeats, changes = (hits[[trial.repeat is kind for trial in trials]].mean() for kind in (True, False))
    worst = 1 - max(late / len(hits) for hits, late, _ in played)
    print(
        f"{name:7} {sure or 'off':>5} {len(trials):6} {in_time:8.1%} ({worst:4.0%}) {hits.mean():6.1%} {verdicts:8.1%} "
        f"{repeats:8.1%} {changes:8.1%} {seconds:8.1f} {60 * bits_per_selection(2, hits.mean()) / seconds:9.2f}",
        flush=True,
    )
    return in_time >= LEAST_IN_TIME and abs(hits.mean() - verdicts) <= WIDEST_GAP


def spell(trials, sure, rng):
    """Letters of the text that stand correctly at the end, a minute."""
    basket = build("basket", model_of(), mode="copy", text=TEXT, stop_when_sure=sure)
    pools = {label: [trial.trace for trial in trials if trial.label == label] for label in basket.settings.classes}
    log = play(basket, lambda cue: pools[cue][rng.integers(len(pools[cue]))])
    selections = selections_in(log)
    typed = [record["text"] for record in log if record["kind"] == "selection"][-1]
    right = max(length for length in range(len(typed) + 1) if TEXT.startswith(typed[:length]))
    return 60 * right / (rates(selections).seconds * len(selections))


def show_spelling(people, sure, accuracies):
    rng = np.random.default_rng(0)
    speeds = np.array([spell(trials, sure, rng) for trials in people])
    able = np.array(accuracies) >= CONTROL
    print(
        f"spelling, stopping {sure or 'off'}: median {median(speeds):.2f} letters a minute; {median(speeds[able]):.2f} "
        f"for the {able.sum()} people at {CONTROL:.0%} or more; best {speeds.max():.2f}",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("games", nargs="*", default=["cursor", "pacman", "basket", "spelling"])
    parser.add_argument("--sure", type=float, nargs="*", default=[0.8])
    options = parser.parse_args()
    people = {sure: [trials_of(runs) for runs in held_out_runs(sure).values()] for sure in (None, *options.sure)}
    print("game     sure trials  in time (worst)   hits verdicts  repeats  changes  seconds  bits/min")
    met = [show_game(name, people[sure], sure) for name in options.games if name != "spelling" for sure in people]
    for sure in people if "spelling" in options.games else ():
        show_spelling(people[sure], sure, [fmean(trial.correct for trial in trials) for trials in people[None]])
    if met:
        print(f"Target of 90% in time, with hits within 3 points of the verdicts: {'met' if all(met) else 'missed'}")


if __name__ == "__main__":
    main()
