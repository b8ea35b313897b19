"""From what was asked for to what will be done: a poor detector gives way to an unsupervised rule."""

from dataclasses import asdict, dataclass

from bcidesk.errors import BcideskError
from bcidesk.learn.adaptation.catalogue import RULES, check_suits
from bcidesk.learn.adaptation.detector import Calibration, calibrate_detector
from bcidesk.learn.adaptation.personal import Memory
from bcidesk.learn.adaptation.settings import AdaptSettings
from bcidesk.learn.model import Model
from bcidesk.learn.results import Record


@dataclass(frozen=True)
class AdaptPlan:
    """`settings` are those in force. `fallback` says why they are not the ones asked for, if they are not."""

    settings: AdaptSettings
    detector: Model | None = None
    calibration: Calibration | None = None
    fallback: str = ""

    @property
    def quality(self) -> str:
        """What validation says of the detector, if there is one."""
        if self.detector is None or self.calibration is None:
            return ""
        simulated = " (simulated)" if self.detector.card.simulated else ""
        return f"Error detector: {self.calibration.describe()}{simulated}."

    def record(self) -> Record:
        detector = None
        if self.detector and self.calibration:
            detector = {"name": self.detector.name, "digest": self.detector.digest, **asdict(self.calibration)}
        return {
            "rule": self.settings.rule,
            "signal": self.settings.signal,
            "text": self.settings.describe(),
            "quality": self.quality,
            "fallback": self.fallback,
            "detector": detector,
        }


def plan_adaptation(model: Model, settings: AdaptSettings, detector: Model | None = None) -> AdaptPlan:
    """`detector` is the model that `settings.detector` names. Raises BcideskError if the parts do not go together."""
    check_suits(settings.rule, model)
    if settings.signal != "detector" or detector is None:
        return AdaptPlan(settings)
    calibration = calibrate_detector(detector, settings.false_alarms)
    if model.trial.span[1] < detector.trial.span[1]:
        raise BcideskError(
            f"{model.name} may decide before {detector.name} has read the verdict on the trial before. "
            "Choose a model whose window ends later, or another error signal."
        )
    if shortcoming := calibration.shortcoming(settings.least_auc):
        return _fall_back(model, settings, f"The error detector {detector.name} is too poor to help: {shortcoming}.")
    return AdaptPlan(settings, detector, calibration)


def standing_plan(model: Model) -> AdaptPlan | None:
    """What a model needs to decide as it did when it was saved: one that has learned a person needs that rule."""
    return AdaptPlan(AdaptSettings(rule="personal", signal="none")) if Memory.is_in(model) else None


def _fall_back(model: Model, settings: AdaptSettings, reason: str) -> AdaptPlan:
    if RULES[settings.rule].remembers:
        at_rest = AdaptSettings(rule=settings.rule, signal="none")
        return AdaptPlan(at_rest, fallback=f"{reason} What is known of the person is used, and nothing is learned.")
    rule = "mpmlda" if settings.fallback == "pmean" and len(model.classes) > 2 else settings.fallback
    unsupervised = AdaptSettings(rule=rule, outlier=settings.outlier)
    check_suits(rule, model)
    return AdaptPlan(unsupervised, fallback=f"{reason} Adapting by {unsupervised.describe()} instead.")
