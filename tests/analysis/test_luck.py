"""What guessing may and may not be taken for."""

import numpy as np
import pytest

from bcidesk.analysis.models.evaluation import Evaluation
from bcidesk.analysis.reports.numbers import screening
from bcidesk.analysis.reports.numbers.contrast import contrast
from bcidesk.analysis.reports.numbers.tasks import PairScore, TaskChoice
from bcidesk.analysis.reports.pages import loc, tasks
from bcidesk.learn.assessment.examples import Examples
from bcidesk.learn.assessment.metrics import CROSS_VALIDATED, information, score
from bcidesk.learn.assessment.splits import blocks, chronological
from bcidesk.learn.assessment.validation import Predictions, cross_validate
from tests.analysis.luck import PlainLda, loc_claim, tasks_claim


def decisions(hits, trials):
    labels = np.arange(trials) % 2
    return labels, np.eye(2)[np.where(np.arange(trials) < hits, labels, 1 - labels)]


def choice(*hits, trials=30):
    scores = (score(*decisions(count, trials), dependence=CROSS_VALIDATED) for count in hits)
    return TaskChoice(PlainLda(), [PairScore("1", (str(at), "x"), s, False) for at, s in enumerate(scores)], [])


def test_a_score_that_stands_alone_may_be_luck_as_the_best_of_several_pairs_or_people():
    assert tasks_claim([choice(23)])
    assert not tasks_claim([choice(23, 15, 15, 15, 15, 15)])
    assert not tasks_claim([choice(23), *[choice(15)] * 9])
    assert tasks_claim([choice(29, 15, 15), *[choice(15)] * 9])
    assert "as the best of 6 that could be luck" in tasks.page_of({"a": choice(23, *[15] * 5)}).conclusion


def test_the_bound_on_luck_holds_when_each_trial_trains_the_others():
    """Leave-one-out on noise, with a classifier that weighs the other trials' labels by their likeness."""
    random, labels = np.random.default_rng(0), np.arange(60) % 2
    points = random.normal(size=(2000, 60, 40))
    signs = 2 * labels - 1
    votes = (points @ (points.swapaxes(1, 2) @ signs)[..., None])[..., 0] - (points**2).sum(axis=2) * signs
    accuracies = (votes * signs > 0).mean(axis=1)
    plain, widened = (score(*decisions(30, 60), dependence=each).chance for each in (1, CROSS_VALIDATED))
    assert np.mean(accuracies >= widened) < 0.055 < 0.07 < np.mean(accuracies >= plain)


def test_only_folds_that_train_on_each_other_widen_the_bound():
    examples = Examples.of(np.random.default_rng(0).normal(size=(40, 3)), np.arange(40) % 2)
    rotated, onwards = (cross_validate(PlainLda(), examples, f(examples)).overall() for f in (blocks, chronological))
    assert (rotated.dependence, onwards.dependence) == (CROSS_VALIDATED, 1)


def test_screening_allows_for_its_three_filters_and_counts_each_trial_once():
    examples = Examples.of(np.zeros((45, 1)), np.arange(45) % 2)
    unproven, proven = (screening.estimate(examples, [screening.Tested(np.arange(45) < k, {})] * 2) for k in (32, 34))
    assert (unproven.gives_control, proven.gives_control) == (False, True)
    assert proven.p < 0.05 < unproven.p


@pytest.mark.parametrize("players", [1, 2])
def test_loc_finds_an_effect_in_few_of_200_draws_without_one(players):
    random = np.random.default_rng(0)
    assert np.mean([loc_claim(players, random) for _ in range(200)]) <= 0.07


def test_the_p_in_the_headline_of_loc_is_in_its_table():
    found = contrast({name: ([1, 2, 3, 6], [4, 5, 7, 8]) for name in "ab"})
    table = loc.tables("Decoding", {"AUC": found})[0]
    row = dict(zip(table.columns, table.rows[0], strict=True))
    assert found.p == row["p (two-sided)"] == pytest.approx(2 * row["Fisher p (rise)"])
    assert "twice the smaller" in table.note


def test_shuffled_labels_carry_next_to_no_bits_and_perfect_decisions_carry_all():
    random, (labels, probabilities) = np.random.default_rng(0), decisions(45, 45)
    medians = []
    for _ in range(40):
        trials = Examples.of(probabilities, random.permutation(labels))
        medians.append(Evaluation("", "", Predictions(trials, np.arange(45), 8.0), [], False, []).median_itr())
    assert np.mean(medians) < 0.08
    balanced = np.arange(12) % 2
    assert information(balanced, balanced) == pytest.approx(1)
    assert information(balanced, 1 - balanced) == information(balanced, 0 * balanced) == 0
