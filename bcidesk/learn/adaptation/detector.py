"""Turns a classifier of the responses to verdicts into an error signal whose quality is known."""

from dataclasses import dataclass, replace

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.errors import BcideskError
from bcidesk.learn.adaptation.rule import sigmoid
from bcidesk.learn.model import Card, Model

ERROR = "error"
_FEWEST_ERRORS = 10
_LEVEL = 0.01
DISPLAY_WARNINGS = {
    "outcome": "The screen showed whether each verdict was right, so a detector can read that picture and not the "
    "error. It will not be used to adapt. Record again with verdicts that show only the chosen class.",
    "unknown": "The recordings do not say what a verdict looked like. If wrong ones looked different, the detector "
    "reads that rare picture and not the error, and its AUC means nothing.",
}
_UNRECORDED = "It may have been trained on verdicts that showed right and wrong, and would then read only the picture."


@dataclass(frozen=True)
class Calibration:
    """Fitted to the detector's out-of-fold outputs, as are the rates that describe it.

    `fault` rules the detector out whatever it scores, and `caution` is to be shown wherever its quality is.
    """

    slope: float
    offset: float
    # On the detector's own log odds.
    threshold: float
    auc: float
    hit_rate: float
    false_alarm_rate: float
    errors: int
    verdicts: int
    fault: str = ""
    caution: str = ""

    def probability(self, output: float) -> float:
        """That the verdict was wrong, if verdicts are wrong as often as in calibration."""
        return sigmoid(self.slope * _log_odds(output) + self.offset)

    def evidence(self, output: float) -> float:
        """The same at even odds: the rules bring their own prior, from the trial's features."""
        return sigmoid(self.slope * _log_odds(output) + self.offset - _log_odds(self.errors / self.verdicts))

    def detects(self, output: float) -> bool:
        return bool(_log_odds(output) > self.threshold)

    def shortcoming(self, least_auc: float) -> str:
        """Why it should not be relied on, or ''."""
        from bcidesk.learn.assessment.metrics import CROSS_VALIDATED, chance_auc

        if self.fault:
            return self.fault
        if self.errors < _FEWEST_ERRORS:
            return f"it was validated on only {self.errors} wrong verdicts"
        if self.auc < least_auc:
            return f"its validated AUC is {self.auc:.2f}, below {least_auc:.2f}"
        if self.auc < chance_auc(self.errors, self.verdicts - self.errors, _LEVEL, CROSS_VALIDATED):
            return f"its validated AUC of {self.auc:.2f} on {self.verdicts} verdicts could be chance"
        return ""

    def describe(self) -> str:
        rates = f"it catches {self.hit_rate:.0%} of errors with {self.false_alarm_rate:.0%} false alarms"
        caution = f". {self.caution.rstrip('.')}" if self.caution else ""
        return f"AUC {self.auc:.2f} on {self.verdicts} held-out verdicts; {rates}{caution}"


def calibrate_detector(detector: Model, false_alarms: float) -> Calibration:
    if detector.trigger != "feedback" or ERROR not in detector.classes:
        raise BcideskError(
            f"{detector.name} is no error detector: it tells {' from '.join(detector.classes)}. "
            "Train one with the pipeline erp-lda on a recording that has verdicts."
        )
    if not {"validation_probability", "validation_label"} <= detector.extras.keys():
        raise BcideskError(f"{detector.name} was never validated, so it has no threshold. Train it again.")
    of_second, labels = detector.extras["validation_probability"], detector.extras["validation_label"]
    error = detector.classes.index(ERROR)
    calibration = calibrate_outputs(of_second if error else 1 - of_second, labels == error, false_alarms)
    display = detector.card.details.get("verdict_display")
    fault = "it learned from a screen that showed right and wrong" if display == "outcome" else ""
    return replace(calibration, fault=fault, caution=" ".join(_cautions(detector.card)))


def _cautions(card: Card) -> list[str]:
    """Cards of format 1 do not say what was shown. Such a detector is still used, so that its runs replay."""
    unrecorded = [] if card.details.get("verdict_display") else [_UNRECORDED]
    return unrecorded + [
        text for text in card.warnings if text.startswith(("Artifact audit", DISPLAY_WARNINGS["unknown"]))
    ]


def calibrate_outputs(outputs: Floats, wrong: Array, false_alarms: float) -> Calibration:
    """From held-out probabilities of an error (verdicts,) and whether each verdict was wrong."""
    from bcidesk.learn.assessment.metrics import auc

    if wrong.all() or not wrong.any():
        raise BcideskError("The detector was not validated on both right and wrong verdicts. Calibrate for longer.")
    scores = _log_odds(outputs)
    threshold = float(np.quantile(scores[~wrong], 1 - false_alarms, method="higher"))
    return Calibration(
        *_platt(scores, wrong),
        threshold=threshold,
        auc=float(auc(wrong, scores)),
        hit_rate=float((scores[wrong] > threshold).mean()),
        false_alarm_rate=float((scores[~wrong] > threshold).mean()),
        errors=int(wrong.sum()),
        verdicts=len(scores),
    )


def _log_odds(probability: "float | Floats") -> Floats:
    bounded = np.clip(probability, 1e-12, 1 - 1e-12)
    return np.log(bounded / (1 - bounded))


def _platt(scores: Floats, wrong: Array) -> tuple[float, float]:
    """Platt (1999): logistic regression on softened targets, which keep a perfect detector's slope finite."""
    from sklearn.linear_model import LogisticRegression

    targets = np.where(wrong, (wrong.sum() + 1) / (wrong.sum() + 2), 1 / ((~wrong).sum() + 2))
    # Each verdict counts once as wrong and once as right, in the shares of its target.
    twice, labels = np.tile(scores, 2)[:, None], np.repeat([1, 0], len(scores))
    fitted = LogisticRegression(C=1e12, tol=1e-10).fit(twice, labels, np.concatenate([targets, 1 - targets]))
    return float(fitted.coef_[0, 0]), float(fitted.intercept_[0])
