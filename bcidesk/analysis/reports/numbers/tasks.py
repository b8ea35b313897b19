"""Which pair of tasks suits a person, and on which day (Llera 2014, chapter 5)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bcidesk.analysis.data.recordings import TrainOptions, choose_pipeline
from bcidesk.analysis.data.trials import load_trials
from bcidesk.analysis.reports.numbers.people import gaze_warnings
from bcidesk.arrays import Array
from bcidesk.errors import BcideskError
from bcidesk.learn.assessment.examples import Examples
from bcidesk.learn.assessment.metrics import Scores, best_of, pooled_p
from bcidesk.learn.assessment.splits import Fold, blocks
from bcidesk.learn.assessment.validation import Runner, cross_validate, in_turn
from bcidesk.learn.pipelines.base import Pipeline
from bcidesk.progress import Report, share, silent
from bcidesk.storage.names import natural_order
from bcidesk.storage.recording import Recording

Pair = tuple[str, ...]

FEWEST_PER_TASK = 5
_RUN_GIVES_AWAY = 0.75


class PairScore(NamedTuple):
    """`apart` says that the tasks were recorded in different runs, which a classifier may recognise instead.

    `carried` is the accuracy on a later day of a classifier trained on the first.
    """

    day: str
    pair: Pair
    scores: Scores
    apart: bool
    carried: float | None = None


class Keeping(NamedTuple):
    """A later day's own best pair, and the first day's pair on that day.

    `random_loss` is the loss from picking a pair blindly, and `learning` the pairs' mean gain since the first day.
    """

    best: PairScore
    kept: PairScore
    random_loss: float
    learning: float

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
    def candidates(self) -> list[Pair]:
        """The pairs that were recorded together, if there are any."""
        return [pair for pair in self.pairs if not self.apart(pair)] or self.pairs

    @property
    def best(self) -> Pair:
        return max(self.candidates, key=self.accuracy)

    @property
    def p(self) -> float:
        """How often luck gives one of the candidates the best one's accuracy, over all its days."""
        return best_of(pooled_p([result.scores for result in self.of(self.best)]), len(self.candidates))

    def on(self, day: str) -> dict[Pair, PairScore]:
        return {result.pair: result for result in self.results if result.day == day}

    def best_on(self, day: str) -> PairScore:
        return max(self.on(day).values(), key=lambda result: (not result.apart, result.scores.accuracy))

    @property
    def repeats(self) -> list[tuple[PairScore, PairScore]]:
        """Each pair on the first day, beside the same pair on a later one."""
        first = self.on(self.days[0])
        return [(first[r.pair], r) for r in self.results if r.day != self.days[0] and r.pair in first]

    @property
    def keeping(self) -> list[Keeping]:
        return [self._keeping(kept) for kept in self.of(self.best_on(self.days[0]).pair)[1:]]

    def _keeping(self, kept: PairScore) -> Keeping:
        best = self.best_on(kept.day)
        rivals = [result.scores.accuracy for result in self.on(kept.day).values() if result.apart == best.apart]
        gains = [
            later.scores.accuracy - first.scores.accuracy for first, later in self.repeats if later.day == kept.day
        ]
        return Keeping(best, kept, best.scores.accuracy - float(np.mean(rivals)), float(np.mean(gains)))


def choose_tasks(
    recordings: Sequence[Recording], options: TrainOptions, report: Report = silent, run: Runner = in_turn
) -> TaskChoice:
    """A day is a session."""
    pipeline = choose_pipeline("ts-lda", recordings, options)
    trials = load_trials(recordings, pipeline, options, share(report, 0, 0.05))
    days = np.array([recording.session or "1" for recording in trials.recordings])[trials.examples.runs]
    results, left_out = score_pairs(pipeline, trials.examples, days, share(report, 0.05, 1), run)
    # Each pair says for itself whether it is in the run trap.
    warnings = gaze_warnings(pipeline) + [text for text in trials.warnings() if "run trap" not in text]
    if left_out:
        warnings.append(f"Pairs with under {FEWEST_PER_TASK} trials of a task in a session are left out: {left_out}.")
    return TaskChoice(pipeline, results, warnings)


def score_pairs(
    pipeline: Pipeline, examples: Examples, days: Array, report: Report = silent, run: Runner = in_turn
) -> tuple[list[PairScore], int]:
    """Each pair on each of the trials' `days`, and how many of those had too few trials."""
    wanted = [
        (day, examples[days == day].only(pair))
        for day in sorted(set(days.tolist()), key=lambda day: natural_order(Path(day)))
        for pair in combinations(examples.classes, 2)
    ]
    usable = [(day, trials) for day, trials in wanted if trials.counts.min() >= FEWEST_PER_TASK]
    if not usable:
        raise BcideskError(f"No two tasks have {FEWEST_PER_TASK} trials each in one session. Add recordings.")
    first_day, results = usable[0][0], []
    known = {trials.classes for day, trials in usable if day == first_day}
    for number, (day, trials) in enumerate(usable):
        part = share(report, number / len(usable), (number + 1) / len(usable))
        scores = cross_validate(pipeline, trials, blocks(trials, len(trials)), part, run).overall()
        carries = day != first_day and trials.classes in known
        carried = _carried(pipeline, examples, trials.classes, days == first_day, days == day) if carries else None
        results.append(PairScore(day, trials.classes, scores, _recorded_apart(trials), carried))
    return results, len(wanted) - len(usable)


def _carried(pipeline: Pipeline, examples: Examples, pair: Pair, first: Array, later: Array) -> float:
    of_pair = np.isin(np.array(examples.classes)[examples.labels], pair)
    fold = Fold(np.flatnonzero(first[of_pair]), np.flatnonzero(later[of_pair]))
    return float(cross_validate(pipeline, examples.only(pair), [fold]).correct.mean())


def _recorded_apart(examples: Examples) -> bool:
    """Whether knowing only the run would tell the tasks apart."""
    counts = np.array([np.bincount(examples.labels[examples.runs == run], minlength=2) for run in set(examples.runs)])
    return bool((counts / examples.counts).max(axis=1).sum() / 2 > _RUN_GIVES_AWAY)
