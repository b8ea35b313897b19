import pytest

from bcidesk.learn.online.selections import SELECTION, Selection, bits_per_selection, rates, selections_in


@pytest.mark.parametrize(
    ("choices", "accuracy", "bits"), [(2, 1, 1), (2, 0.9, 0.531), (36, 0.8, 3.422), (4, 0.25, 0), (4, 0, 0)]
)
def test_bits_follow_wolpaw_and_being_wrong_earns_none(choices, accuracy, bits):
    assert bits_per_selection(choices, accuracy) == pytest.approx(bits, abs=1e-3)


def test_free_choices_count_for_speed_but_not_for_accuracy():
    made = [Selection("a", "a", 2, 6)] * 9 + [Selection("a", None, 2, 6), Selection(None, "b", 2, 17)]
    found = rates(selections_in([{"kind": "note"}] + [{"kind": SELECTION, "more": 1} | s.values() for s in made]))
    assert (found.selections, found.scored, found.accuracy, found.seconds) == (11, 10, 0.9, 7)
    assert found.bits_per_minute == pytest.approx(5.31, abs=0.01)
    assert rates(made[-1:]).facts() == {"Selections a minute": "3.5"}
    assert rates([]).facts() == {}
