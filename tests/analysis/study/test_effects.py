import numpy as np
import pytest
from scipy import stats

from bcidesk.analysis.study import effects
from bcidesk.analysis.study.effects import Measure, group_effects, subject_values, within_effects

GROUPS = {f"P{number}": "ab"[number % 2] for number in range(12)}


def drawn(random, shift=0.0):
    """Skewed and correlated measures, with ties and a missing subject."""
    person = random.normal(size=12)
    values = {}
    for step in range(5):
        for session in "12":
            own = np.round(person + random.exponential(size=12), 1)
            own += shift * (np.arange(12) % 2) if (step, session) == (3, "2") else 0
            values[Measure(f"step{step}", "score", "", session)] = dict(
                list(zip(GROUPS, own, strict=True))[step == 4 :]
            )
    return values


@pytest.mark.parametrize("test", [lambda values: group_effects(values, GROUPS), within_effects])
def test_without_an_effect_one_is_claimed_in_at_most_seven_per_cent_of_studies(monkeypatch, test):
    monkeypatch.setattr(effects, "SHUFFLES", 199)
    random = np.random.default_rng(1)
    found = [test(drawn(random)) for _ in range(300)]
    assert np.mean([min(effect.p for effect in each) < 0.05 for each in found]) <= 0.07
    assert np.mean([min(effect.p_alone for effect in each) < 0.05 for each in found]) > 0.1


def test_an_effect_in_one_session_is_found_there_and_nowhere_else():
    values = drawn(np.random.default_rng(2), shift=6)
    found = group_effects(values, GROUPS)
    assert [effect.measure for effect in found if effect.p < 0.05] == [Measure("step3", "score", "", "2")]
    sides = [[value for who, value in values[found[0].measure].items() if GROUPS[who] == group] for group in "ab"]
    exact = stats.permutation_test(sides, lambda a, b: abs(np.mean(a) - np.mean(b)), alternative="greater")
    assert found[0].p_alone == pytest.approx(exact.pvalue, abs=0.03)


def test_groups_too_small_to_show_anything_are_not_tested():
    values = drawn(np.random.default_rng(3))
    assert [len(group_effects(values, dict(list(GROUPS.items())[:size]))) > 0 for size in (6, 8)] == [False, True]


def test_conditions_are_compared_within_each_session():
    answer = {"step": "game", "item": "valence", "type": "sam"}
    answers = [
        answer | {"subject": who, "session": session, "condition": condition, "value": number % 3 + 5 - drop}
        for number, who in enumerate(GROUPS)
        for session, condition, drop in [("1", "normal", 0), ("1", "loc", 3), ("2", "normal", 0), ("2", "loc", 0)]
    ]
    found = within_effects(subject_values({"runs": [], "blocks": [], "answers": answers}))
    assert {effect.title: effect.means for effect in found if effect.p < 0.05} == {
        "valence in game, session 1": {"normal play": 6, "loss of control": 3},
        "valence (loss of control) in game": {"session 1": 3, "session 2": 6},
    }
