"""How good a set of decisions is."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from bcidesk.arrays import Array, Floats

_LEVEL = 0.05


@dataclass(frozen=True)
class Scores:
    """`interval` is the accuracy's 95% confidence interval, and guessing reaches `chance` less than one time in twenty.

    `information` is in bits a trial and `itr` in bits a minute. The rows of `confusion` are the true classes.
    """

    trials: int
    accuracy: float
    interval: tuple[float, float]
    chance: float
    balanced_accuracy: float
    auc: float
    kappa: float
    information: float
    itr: float
    confusion: list[list[int]]

    @property
    def above_chance(self) -> bool:
        return self.accuracy >= self.chance

    def chance_auc(self, level: float = _LEVEL) -> float:
        """The AUC that guessing exceeds with this probability, by Mann and Whitney's normal approximation."""
        rarest = min(count for count in map(sum, self.confusion) if count)
        variance = (self.trials + 1) / (12 * rarest * max(self.trials - rarest, 1))
        return float(stats.norm.isf(level, 0.5, np.sqrt(variance)))


def score(labels: Array, probabilities: Floats, trial_seconds: float = float("nan")) -> Scores:
    """From class indices (trials,) and probabilities (trials, classes)."""
    table = confusion(labels, probabilities.argmax(axis=1), probabilities.shape[1])
    counts, hits, information = table.sum(axis=1), int(np.trace(table)), mutual_information(table)
    return Scores(
        trials=len(labels),
        accuracy=hits / len(labels),
        interval=wilson_interval(hits, len(labels)),
        chance=chance_threshold(len(labels), counts.max() / len(labels)),
        balanced_accuracy=float(np.mean(np.diag(table)[counts > 0] / counts[counts > 0])),
        auc=mean_auc(labels, probabilities),
        kappa=kappa(table),
        information=information,
        itr=60 * information / trial_seconds if trial_seconds > 0 else float("nan"),
        confusion=table.tolist(),
    )


def confusion(labels: Array, predicted: Array, classes: int) -> Array:
    return np.bincount(labels * classes + predicted, minlength=classes**2).reshape(classes, classes)


def wilson_interval(hits: int, trials: int) -> tuple[float, float]:
    low, high = stats.binomtest(hits, trials).proportion_ci(1 - _LEVEL, method="wilson")
    return float(low), float(high)


def mean_interval(values: Floats) -> tuple[float, float]:
    """Student's 95% interval for the mean of several people's values."""
    margin = stats.t.ppf(1 - _LEVEL / 2, len(values) - 1) * stats.sem(values)
    return float(np.mean(values) - margin), float(np.mean(values) + margin)


def chance_threshold(trials: int, commonest: float) -> float:
    """The lowest accuracy that is significantly better than always naming the class with share `commonest`."""
    return float(stats.binom.ppf(1 - _LEVEL, trials, commonest) + 1) / trials


def auc(positive: Array, values: Floats) -> Floats:
    """The area under the ROC curve of each of `values` (trials, ...) for the trials masked by `positive`."""
    count, others = int(positive.sum()), int((~positive).sum())
    if not count or not others:
        return np.full(values.shape[1:], np.nan)
    return (stats.rankdata(values, axis=0)[positive].sum(axis=0) - count * (count + 1) / 2) / (count * others)


def mean_auc(labels: Array, probabilities: Floats) -> float:
    """Each class that occurs against the rest, averaged."""
    return float(np.mean([auc(labels == label, probabilities[:, label]) for label in np.unique(labels)]))


def roc(positive: Array, values: Floats) -> tuple[Floats, Floats]:
    """False-alarm rates and hit rates, from (0, 0) to (1, 1)."""
    thresholds = np.concatenate([[np.inf], np.unique(values)[::-1]])
    false, true = (np.sort(values[mask]) for mask in (~positive, positive))
    return 1 - np.searchsorted(false, thresholds) / len(false), 1 - np.searchsorted(true, thresholds) / len(true)


def kappa(table: Array) -> float:
    shares = table / table.sum()
    expected = shares.sum(axis=0) @ shares.sum(axis=1)
    return float((np.trace(shares) - expected) / (1 - expected)) if expected < 1 else float("nan")


def mutual_information(table: Array) -> float:
    """In bits, between the true and the predicted class."""
    parts = (table.sum(axis=0), table.sum(axis=1), table.ravel())
    predicted, true, joint = (stats.entropy(part, base=2) for part in parts)
    return max(float(predicted + true - joint), 0.0)


def paired_p(first: Floats, second: Floats) -> float:
    """Wilcoxon's two-sided p for two results of each person."""
    differences = np.round(np.subtract(first, second), 12)
    return float(stats.wilcoxon(differences).pvalue) if differences.any() else 1.0


def mcnemar_p(first: Array, second: Array) -> float:
    """The exact two-sided p for two masks of correct decisions on the same trials."""
    wins, losses = int((first & ~second).sum()), int((second & ~first).sum())
    return float(stats.binomtest(wins, wins + losses).pvalue) if wins + losses else 1.0
