"""Tests of a difference between two conditions, within each person and over people (Reuderink 2011, 2.2.7)."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from bcidesk.arrays import Array, Floats
from bcidesk.learn.assessment.metrics import paired_p

# With fewer people, Wilcoxon's test cannot reach p = 0.025.
FEWEST_FOR_WILCOXON = 7


class Within(NamedTuple):
    """A person's typical block in each condition, and Mann-Whitney's one-sided p over their blocks."""

    normal: float
    loc: float
    p_rise: float
    p_fall: float
    # The least one-sided p that so many blocks can give.
    p_least: float
    blocks: tuple[list[float], list[float]]

    @property
    def p(self) -> float:
        return min(2 * self.p_rise, 2 * self.p_fall, 1.0)


@dataclass(frozen=True)
class Contrast:
    """`t` and `p_wilcoxon` are over people. `p_rise` and `p_fall` combine the one-sided p by Fisher's method."""

    people: dict[str, Within]
    normal: float
    loc: float
    t: float | None
    p_wilcoxon: float | None
    p_rise: float
    p_fall: float

    @property
    def is_group(self) -> bool:
        return len(self.people) >= FEWEST_FOR_WILCOXON

    @property
    def p(self) -> float:
        """The two-sided p to go by: Wilcoxon's for a group, and otherwise Fisher's, which for one is Mann-Whitney's."""
        if self.is_group and self.p_wilcoxon is not None:
            return self.p_wilcoxon
        return min(2 * self.p_rise, 2 * self.p_fall, 1.0)

    @property
    def test(self) -> str:
        """The one behind `p`."""
        return "Wilcoxon" if self.is_group else "Fisher" if len(self.people) > 1 else "Mann-Whitney"

    @property
    def p_least(self) -> float:
        if self.is_group:
            return 2 / 2 ** len(self.people)
        return min(2 * fisher([person.p_least for person in self.people.values()]), 1.0)

    @property
    def rises(self) -> bool:
        """The direction that the test behind `p` points in."""
        if not self.is_group:
            return self.p_rise < self.p_fall
        rising, falling = _rank_sums(np.array([person.loc - person.normal for person in self.people.values()]))
        return rising > falling


def contrast(
    blocks: Mapping[str, Sequence[Sequence[float]]], typical: Callable[[Floats], Any] = np.median
) -> Contrast | None:
    """From each person's values in the normal and in the other blocks. None if nobody has a value in both."""
    valid = {name: [np.array([v for v in side if np.isfinite(v)]) for side in both] for name, both in blocks.items()}
    people = {name: _within(normal, loc, typical) for name, (normal, loc) in valid.items() if len(normal) and len(loc)}
    if not people:
        return None
    normal, loc, rise, fall = np.array([person[:4] for person in people.values()]).T
    t, p = (min(_rank_sums(loc - normal)), paired_p(normal, loc)) if len(people) > 1 else (None, None)
    return Contrast(people, float(normal.mean()), float(loc.mean()), t, p, fisher(rise), fisher(fall))


def _within(normal: Floats, loc: Floats, typical: Callable[[Floats], Any]) -> Within:
    varies = np.ptp(np.concatenate([normal, loc])) > 0
    rise, fall = (
        stats.mannwhitneyu(loc, normal, alternative=way).pvalue if varies else 1 for way in ("greater", "less")
    )
    least = 1 / math.comb(len(normal) + len(loc), len(loc))
    # With ties SciPy approximates, which for a few blocks can give a p that no arrangement of them could.
    rise, fall = max(float(rise), least), max(float(fall), least)
    return Within(float(typical(normal)), float(typical(loc)), rise, fall, least, (normal.tolist(), loc.tolist()))


def _rank_sums(differences: Floats) -> tuple[float, float]:
    changes = np.round(differences, 12)[np.round(differences, 12) != 0]
    ranks = stats.rankdata(np.abs(changes))
    return float(ranks[changes > 0].sum()), float(ranks[changes < 0].sum())


def fisher(p_values: Sequence[float] | Floats) -> float:
    return float(stats.combine_pvalues(p_values, "fisher").pvalue)


def match_frequencies(second: Array, factors: Sequence[tuple[Floats, int]], seed: int = 0) -> Array:
    """A mask that leaves both conditions as many trials in each cell of a histogram over (values, bins) factors.

    `second` masks the trials of one condition. A trial that lacks a value is left out.
    """
    known = np.flatnonzero(np.all([np.isfinite(values) for values, _ in factors], axis=0))
    kept, random = np.zeros(len(second), bool), np.random.default_rng(seed)
    cells = np.zeros(len(known), int)
    for values, bins in factors:
        cells = cells * bins + np.digitize(values[known], np.histogram_bin_edges(values[known], bins)[1:-1])
    for cell in np.unique(cells):
        sides = [known[(cells == cell) & (second[known] == side)] for side in (False, True)]
        for side in sides:
            kept[random.choice(side, min(map(len, sides)), replace=False)] = True
    return kept
