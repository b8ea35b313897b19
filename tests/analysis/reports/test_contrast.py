from collections import Counter

import numpy as np
import pytest

from bcidesk.analysis.reports.numbers.contrast import contrast, fisher, match_frequencies

# Reuderink (2011), table 2.2: each player's AUC in normal play and under loss of control.
NORMAL = [0.759, 0.616, 0.543, 0.466, 0.549, 0.828, 0.543, 0.565, 0.556, 0.797, 0.670, 0.594]
LOC = [0.843, 0.652, 0.578, 0.518, 0.526, 0.832, 0.522, 0.657, 0.589, 0.839, 0.651, 0.599]


def test_the_thesis_table_gives_its_wilcoxon_statistic():
    found = contrast({f"S{number}": ([a], [b]) for number, (a, b) in enumerate(zip(NORMAL, LOC, strict=True))})
    assert found.t == 12
    assert (found.p, found.normal, found.loc) == pytest.approx((0.034, 0.624, 0.651), abs=6e-4)
    assert found.rises


def test_one_person_is_judged_by_mann_whitney_over_their_blocks():
    found = contrast({"a": ([6, 7, 8, 9, 10, np.nan], [1, 2, 3, 4, 5])})
    assert (found.p, found.p_least) == pytest.approx((2 / 252, 2 / 252))
    assert (found.normal, found.loc, found.t, found.rises) == (8, 3, None, False)


def test_fishers_method_agrees_with_its_closed_form_for_two():
    assert fisher([0.1, 0.2]) == pytest.approx(0.02 * (1 - np.log(0.02)))


def test_equal_values_differ_by_no_test_and_missing_ones_give_none():
    assert contrast({"a": ([5, 5], [5]), "b": ([5], [5])}).p == 1
    assert contrast({"a": ([1], [np.nan])}) is None


def test_matching_leaves_both_conditions_the_same_histogram():
    random = np.random.default_rng(0)
    second = np.arange(2000) >= 1200
    speed, key = random.normal(second, 1), (random.random(2000) < 0.4 + 0.3 * second).astype(float)
    key[0] = np.nan
    kept = match_frequencies(second, [(speed, 4), (key, 2)])
    bins = np.minimum((4 * (speed - speed.min()) / np.ptp(speed)).astype(int), 3)
    cells = [Counter(zip(bins[kept & side], key[kept & side], strict=True)) for side in (~second, second)]
    assert cells[0] == cells[1]
    assert 800 < kept.sum() < 1600
    assert not kept[0]


def test_tied_ratings_give_no_smaller_p_than_so_few_blocks_can():
    found = contrast({"a": ([7, 7, 7, 7], [5, 5])})
    assert found.p == pytest.approx(2 / 15)
