"""The artifact audit: how well signals that cannot be the intended brain activity predict the labels."""

from collections.abc import Sequence
from typing import NamedTuple

from bcidesk.analysis.data.recordings import TrainOptions
from bcidesk.analysis.data.trials import Trials, load_trials
from bcidesk.dsp.epochs import Span
from bcidesk.dsp.spec import SignalSpec
from bcidesk.errors import BcideskError
from bcidesk.learn.assessment.examples import Examples
from bcidesk.learn.assessment.metrics import LEVEL
from bcidesk.learn.assessment.validation import cross_validate, validation_folds
from bcidesk.learn.classifiers.tuning import fit_classifier
from bcidesk.learn.pipelines.base import LOWEST_IMAGERY_HZ, Band, Fitted, Pipeline, Steps
from bcidesk.learn.pipelines.evoked import slow_potentials, with_baseline
from bcidesk.learn.steps.spectra import Variance
from bcidesk.progress import Report, share, silent
from bcidesk.storage.recording import Recording

_FRONTAL = ("F7", "F8", "Fp1", "Fp2", "AF7", "AF8")
_WORRYING_AUC = 0.6
_GLANCES = "The eyes probably move with the class."
_HEARD = "This model listens below 7 Hz, so its score may come from the eyes and not from the brain."
_UNHEARD = "This model ignores everything below 7 Hz, so only a glance's much weaker fast part can reach it."


class _SlowControl(Pipeline):
    band: Band = (0.1, 4.0)
    average: bool = False

    def signal(self, channels: tuple[str, ...]) -> SignalSpec:
        return SignalSpec(channels, (self.band,), order=2, average_reference=self.average and len(channels) > 1)

    @property
    def span(self) -> Span:
        return with_baseline(self.window)

    def features(self, signal: SignalSpec) -> Steps:
        return (slow_potentials(signal, self.window),)

    def fit(self, examples: Examples) -> Fitted:
        return fit_classifier(examples, "rlda")


class _MuscleControl(Pipeline):
    band: Band = (30.0, 128.0)

    def signal(self, channels: tuple[str, ...]) -> SignalSpec:
        return SignalSpec(channels, (self.band,), rate=256.0, order=4, average_reference=False)

    def features(self, signal: SignalSpec) -> Steps:
        return (Variance(),)

    def fit(self, examples: Examples) -> Fitted:
        return fit_classifier(examples, "rlda")


class ControlResult(NamedTuple):
    control: str
    verdict: str
    accuracy: float | None = None
    auc: float | None = None
    warning: str = ""


def _everywhere(recordings: Sequence[Recording], channel_type: str = "", names: Sequence[str] = ()) -> tuple[str, ...]:
    """The channels of one type, or of those named, that all the recordings have."""
    first = [c.name for c in recordings[0].info.channels if c.type == channel_type or c.name in names]
    return tuple(name for name in first if all(name in recording.info.names for recording in recordings))


def hears_gaze(signal: SignalSpec) -> bool:
    return min(low for low, _ in signal.bands) < LOWEST_IMAGERY_HZ


def audit(pipeline: Pipeline, trials: Trials, report: Report = silent) -> list[ControlResult]:
    """Each control gets the pipeline's own trials and window, and is validated in the same way."""
    if trials.events[0].kind == "flash":
        # The response to a target reaches the forehead and the eye channels too.
        return []
    recordings, same = trials.recordings, pipeline.model_dump(include={"trigger", "window"})
    habit = "Blinks or glances follow the verdicts." if pipeline.trigger == "feedback" else _GLANCES
    gaze = f"{habit} {_HEARD if hears_gaze(trials.examples.signal) else _UNHEARD}"
    muscle = "Muscles tense with the class, so the model's score may come from real movement."
    controls = {
        "Eye channels only": (_SlowControl(**same), _everywhere(recordings, "eog"), gaze),
        "Slow frontal potential only": (
            _SlowControl(**same, average=True),
            _everywhere(recordings, "", _FRONTAL),
            gaze,
        ),
        "EMG only": (_MuscleControl(**same), _everywhere(recordings, "emg"), muscle),
    }
    findings, level = [], LEVEL / max(sum(bool(channels) for _, channels, _ in controls.values()), 1)
    for index, (name, (control, channels, meaning)) in enumerate(controls.items()):
        part = share(lambda fraction, _: report(fraction, "Auditing for artifacts"), index / 3, (index + 1) / 3)
        findings.append(_check(name, control, channels, meaning, trials, level, part))
    return findings


def _check(
    name: str, control: Pipeline, channels: tuple[str, ...], meaning: str, trials: Trials, level: float, report: Report
) -> ControlResult:
    if not channels:
        return ControlResult(name, "not recorded")
    try:
        options = TrainOptions(classes=trials.examples.classes, channels=channels)
        examples = load_trials(trials.recordings, control, options, report).examples
        scores = cross_validate(control, examples, validation_folds(examples)[0]).scores()
    except BcideskError:
        return ControlResult(name, "no usable signal")
    if scores.auc < max(_WORRYING_AUC, scores.chance_auc(level)):
        return ControlResult(
            name,
            "no sign of it" if scores.auc < _WORRYING_AUC else "too few trials to tell",
            scores.accuracy,
            scores.auc,
        )
    figures = f"{scores.accuracy:.0%} correct, AUC {scores.auc:.2f}"
    warning = f"Artifact audit: the control “{name}” predicts the labels ({figures}). {meaning}"
    return ControlResult(name, "predicts the labels", scores.accuracy, scores.auc, warning)
