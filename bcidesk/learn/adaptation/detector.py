"""Turns a classifier of the responses to verdicts into an error signal whose quality is known."""

from dataclasses import dataclass

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.errors import BcideskError
from bcidesk.learn.adaptation.rule import sigmoid
from bcidesk.learn.model import Model

ERROR = "error"
_FEWEST_ERRORS = 10
# One-sided p < 0.01.
_SIGNIFICANT = 2.33


@dataclass(frozen=True)
class Calibration:
    """Fitted to the detector's out-of-fold outputs, as are the rates that describe it."""

    slope: float
    offset: float
    # On the detector's own log odds.
    threshold: float
    auc: float
    hit_rate: float
    false_alarm_rate: float
    errors: int
    verdicts: int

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
        if self.errors < _FEWEST_ERRORS:
            return f"it was validated on only {self.errors} wrong verdicts"
        if self.auc < least_auc:
            return f"its validated AUC is {self.auc:.2f}, below {least_auc:.2f}"
        chance_spread = np.sqrt((self.verdicts + 1) / (12 * self.errors * (self.verdicts - self.errors)))
        if self.auc - 0.5 < _SIGNIFICANT * chance_spread:
            return f"its validated AUC of {self.auc:.2f} on {self.verdicts} verdicts could be chance"
        return ""

    def describe(self) -> str:
        return (
            f"AUC {self.auc:.2f} on {self.verdicts} held-out verdicts; it catches {self.hit_rate:.0%} of errors "
            f"with {self.false_alarm_rate:.0%} false alarms"
        )


def calibrate_detector(detector: Model, false_alarms: float) -> Calibration:
    if detector.trigger != "feedback" or ERROR not in detector.classes:
        raise BcideskError(
            f"{detector.name} is no error detector: it tells {' from '.join(detector.classes)}. "
            "Train one with the pipeline errp-svm or erp on a recording that has verdicts."
        )
    if not {"validation_probability", "validation_label"} <= detector.extras.keys():
        raise BcideskError(f"{detector.name} was never validated, so it has no threshold. Train it again.")
    of_second, labels = detector.extras["validation_probability"], detector.extras["validation_label"]
    error = detector.classes.index(ERROR)
    return calibrate_outputs(of_second if error else 1 - of_second, labels == error, false_alarms)


def calibrate_outputs(outputs: Floats, wrong: Array, false_alarms: float) -> Calibration:
    """From held-out probabilities of an error (verdicts,) and whether each verdict was wrong."""
    from bcidesk.learn.metrics import auc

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
    from scipy.optimize import minimize

    targets = np.where(wrong, (wrong.sum() + 1) / (wrong.sum() + 2), 1 / ((~wrong).sum() + 2))

    def loss(line: Floats) -> float:
        fitted = line[0] * scores + line[1]
        return float(np.logaddexp(0, fitted).sum() - targets @ fitted)

    slope, offset = minimize(loss, np.zeros(2), method="BFGS").x
    return float(slope), float(offset)
