"""Which pair of tasks suits a person, and on which day (Llera 2014, chapter 5)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bcidesk.analysis.reports.studies.people import gaze_warnings
from bcidesk.analysis.trial_options import TrainOptions, choose_pipeline
from bcidesk.analysis.trials import load_trials
from bcidesk.errors import BcideskError
from bcidesk.learn.examples import Examples
from bcidesk.learn.metrics import Scores
from bcidesk.learn.pipelines.base import Pipeline
from bcidesk.learn.splits import blocks
from bcidesk.learn.validation import Runner, cross_validate, in_turn
from bcidesk.progress import Report, share, silent
from bcidesk.storage.names import natural_order
from bcidesk.storage.recording import Recording

Pair = tuple[str, ...]

FEWEST_PER_TASK = 5
_RUN_GIVES_AWAY = 0.75


class PairScore(NamedTuple):
    """`apart` says that the tasks were recorded in different runs, which a classifier may recognise instead."""

    day: str
    pair: Pair
    scores: Scores
    apart: bool


class Keeping(NamedTuple):
    """A later day's own best pair, and the first day's pair on that day."""

    best: PairScore
    kept: PairScore

    @property
    def loss(self) -> float:
        return self.best.scores.accuracy - self.kept.scores.accuracy


@dataclass(frozen=True, eq=False)
class TaskChoice:
    pipeline: Pipeline
    results: list[PairScore]
    warnings: list[str]

    @property
    def days(self) -> list[str]:
        return list(dict.fromkeys(result.day for result in self.results))

    @property
    def pairs(self) -> list[Pair]:
        return list(dict.fromkeys(result.pair for result in self.results))

    def of(self, pair: Pair) -> list[PairScore]:
        return [result for result in self.results if result.pair == pair]

    def accuracy(self, pair: Pair) -> float:
        """The mean over the days."""
        return float(np.mean([result.scores.accuracy for result in self.of(pair)]))

    def apart(self, pair: Pair) -> bool:
        return any(result.apart for result in self.of(pair))

    @property
    def best(self) -> Pair:
        """Of the pairs that were recorded together, if there are any."""
        return max(self.pairs, key=lambda pair: (not self.apart(pair), self.accuracy(pair)))

    def best_on(self, day: str) -> PairScore:
        return max((r for r in self.results if r.day == day), key=lambda r: (not r.apart, r.scores.accuracy))

    @property
    def keeping(self) -> list[Keeping]:
        return [Keeping(self.best_on(later.day), later) for later in self.of(self.best_on(self.days[0]).pair)[1:]]


def choose_tasks(
    recordings: Sequence[Recording], options: TrainOptions, report: Report = silent, run: Runner = in_turn
) -> TaskChoice:
    """A day is a session."""
    pipeline = choose_pipeline("ts-lda", recordings, options)
    trials = load_trials(recordings, pipeline, options, share(report, 0, 0.05))
    days = np.array([recording.session or "1" for recording in trials.recordings])[trials.examples.runs]
    wanted = [
        (day, trials.examples[days == day].only(pair))
        for day in sorted(set(days.tolist()), key=lambda day: natural_order(Path(day)))
        for pair in combinations(trials.examples.classes, 2)
    ]
    usable = [(day, examples) for day, examples in wanted if examples.counts.min() >= FEWEST_PER_TASK]
    if not usable:
        raise BcideskError(f"No two tasks have {FEWEST_PER_TASK} trials each in one session. Add recordings.")
    results = []
    for number, (day, examples) in enumerate(usable):
        part = share(share(report, 0.05, 1), number / len(usable), (number + 1) / len(usable))
        scores = cross_validate(pipeline, examples, blocks(examples, len(examples)), part, run).overall()
        results.append(PairScore(day, examples.classes, scores, _recorded_apart(examples)))
    lacking = (
        f"Pairs with under {FEWEST_PER_TASK} trials of a task in a session are left out: {len(wanted) - len(usable)}."
    )
    # Each pair says for itself whether it is in the run trap.
    warnings = gaze_warnings(pipeline) + [text for text in trials.warnings() if "run trap" not in text]
    return TaskChoice(pipeline, results, warnings + [lacking] * (len(usable) < len(wanted)))


def _recorded_apart(examples: Examples) -> bool:
    """Whether knowing only the run would tell the tasks apart."""
    counts = np.array([np.bincount(examples.labels[examples.runs == run], minlength=2) for run in set(examples.runs)])
    return bool((counts / examples.counts).max(axis=1).sum() / 2 > _RUN_GIVES_AWAY)
