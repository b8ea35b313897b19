"""Can this person use a BCI? The nested validation of Hill et al. (2006, algorithm 1)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np
from scipy import stats

from bcidesk.analysis.data.recordings import TrainOptions, choose_classes, choose_pipeline
from bcidesk.analysis.data.trials import load_trials
from bcidesk.analysis.reports.numbers.people import CONTROL, gaze_warnings
from bcidesk.arrays import Array, Floats
from bcidesk.dsp.stream import Channel
from bcidesk.learn.assessment.examples import Examples
from bcidesk.learn.assessment.metrics import CROSS_VALIDATED, LEVEL, best_of, chance_p, chance_threshold
from bcidesk.learn.assessment.splits import Fold, shuffled
from bcidesk.learn.assessment.validation import Runner, check_trainable, fit_pipeline, in_turn, predict
from bcidesk.learn.maths.scores import feature_scores
from bcidesk.learn.pipelines.base import Pipeline
from bcidesk.learn.pipelines.welch import WelchSvm
from bcidesk.progress import Report, share, silent
from bcidesk.storage.recording import Recording

UNFILTERED = "no filter"
FILTERS = {UNFILTERED: "welch-svm", "ICA": "ica-welch-svm", "CSP": "csp-welch-svm"}
STEP, FOLDS, REPEATS = 25, 10, 2
_FEWEST_PER_CLASS = 5


class Estimate(NamedTuple):
    """`error` is the standard error over the outer folds. Guessing stays below `chance`.

    `chance` and `p` allow for the best of the filters being picked.
    """

    trials: int
    accuracy: float
    error: float
    chance: float
    p: float

    @property
    def above_chance(self) -> bool:
        return self.accuracy >= self.chance

    @property
    def gives_control(self) -> bool:
        return self.above_chance and self.accuracy >= CONTROL


class Tested(NamedTuple):
    correct: Array
    chosen: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Screening:
    """`ranks` are the channels' mean places in the elimination, from 1; `kept` is how many it usually kept.

    `auc` is (channels, frequencies), and over a half where the second class has the larger amplitude.
    """

    classes: tuple[str, ...]
    pipeline: Pipeline
    curves: dict[str, list[Estimate]]
    channels: list[Channel]
    ranks: Floats
    kept: int
    frequencies: Floats
    auc: Floats
    warnings: list[str]

    @property
    def best_filter(self) -> str:
        return max(self.curves, key=lambda name: self.curves[name][-1].accuracy)

    @property
    def final(self) -> Estimate:
        return self.curves[self.best_filter][-1]

    @property
    def trials_needed(self) -> int | None:
        """From how many trials on the best filter gives control, and keeps giving it."""
        curve = self.curves[self.best_filter]
        return next((e.trials for at, e in enumerate(curve) if all(later.gives_control for later in curve[at:])), None)

    @property
    def best_channels(self) -> list[str]:
        return [self.channels[index].name for index in np.argsort(self.ranks, kind="stable")]


def screen(
    recordings: Sequence[Recording], options: TrainOptions, report: Report = silent, run: Runner = in_turn
) -> Screening:
    pipelines = {name: choose_pipeline(pipeline, recordings, options) for name, pipeline in FILTERS.items()}
    plain = cast(WelchSvm, pipelines[UNFILTERED])
    classes = choose_classes(plain, recordings, options.classes)
    trials = load_trials(recordings, pipelines["ICA"], replace(options, classes=classes[:2]), share(report, 0, 0.03))
    windows, signal = trials.examples, trials.examples.signal
    check_trainable(windows, _FEWEST_PER_CLASS)
    spectra, sizes = windows.through(plain.features(signal)), _sizes(windows)
    curves: dict[str, list[Estimate]] = {name: [] for name in pipelines}
    chosen, steps = {}, [(size, name) for size in sizes for name in pipelines]
    for number, (size, name) in enumerate(steps):
        part = share(share(report, 0.03, 1), number / len(steps), (number + 1) / len(steps))
        examples = (spectra if name == UNFILTERED else windows)[:size]
        curves[name].append(estimate(examples, tested := validate(pipelines[name], examples, name, part, run)))
        chosen[name] = [fold.chosen for fold in tested]
    welch, info = plain.spectra(signal), trials.recordings[0].info
    unused = f"Screening takes two classes, and leaves out {', '.join(classes[2:])}. Choose others with --classes."
    return Screening(
        windows.classes,
        plain,
        curves,
        [info.channels[info.names.index(name)] for name in signal.channels],
        ranks=np.mean([np.argsort(fold["ranking"]) + 1 for fold in chosen[UNFILTERED]], axis=0),
        kept=round(np.median([fold["kept"] for fold in chosen[UNFILTERED]])),
        frequencies=welch.bins * signal.rate / welch.padded,
        auc=feature_scores(spectra, "auc")[0],
        warnings=([unused] if len(classes) > 2 else []) + gaze_warnings(plain) + trials.warnings(),
    )


def _sizes(examples: Examples) -> list[int]:
    """25, 50... and then all. A step is skipped if it nearly is all, or if a class has hardly come up yet."""
    sizes = [*range(STEP, len(examples) - STEP // 5, STEP), len(examples)]
    return [size for size in sizes if examples[:size].counts.min() >= _FEWEST_PER_CLASS]


def validate(pipeline: Pipeline, examples: Examples, name: str, report: Report, run: Runner) -> list[Tested]:
    folds, tested = shuffled(examples, FOLDS, REPEATS), []
    for result in run(_test, [(pipeline, examples, fold) for fold in folds]):
        tested.append(result)
        report(len(tested) / len(folds), f"The first {len(examples)} trials, with {name}")
    return tested


def _test(pipeline: Pipeline, examples: Examples, fold: Fold) -> Tested:
    fitted = fit_pipeline(pipeline, examples[fold.train])
    return Tested(predict(fitted, examples, fold.test).argmax(axis=1) == examples.labels[fold.test], fitted.chosen)


def estimate(examples: Examples, tested: list[Tested]) -> Estimate:
    """Each trial is tested twice, but counts once towards chance."""
    count, accuracy = len(examples), np.concatenate([fold.correct for fold in tested]).mean()
    commonest, error = examples.counts.max() / count, float(stats.sem([fold.correct.mean() for fold in tested]))
    chance = chance_threshold(count, commonest, LEVEL / len(FILTERS), CROSS_VALIDATED)
    p = best_of(float(chance_p(np.floor(accuracy * count + 1e-9), count, commonest, CROSS_VALIDATED)), len(FILTERS))
    return Estimate(count, float(accuracy), error, chance, p)
