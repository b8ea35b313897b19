import pytest

from bcidesk.paradigms.pacman.scales import BUTTON_CENTRE, FIGURES_Y, POINTS, POINTS_Y, Answer, point_x
from bcidesk.stage.paradigm import Key


def answered(*keys):
    answer = Answer("valence")
    for key in keys:
        answer.hear(key)
    return answer.point, answer.confirmed


@pytest.mark.parametrize("point", POINTS)
@pytest.mark.parametrize("pair", [("left", "right"), ("right", "left")])
def test_every_point_can_be_given_with_the_two_keys_alone(point, pair):
    moves = [Key("left" if point < 5 else "right", step) for step in range(abs(point - 5))]
    assert answered(*moves, Key(pair[0], 9.0), Key(pair[1], 9.04)) == (point, True)


def test_a_quick_correction_does_not_confirm():
    assert answered(Key("left", 0), Key("left", 0.08), Key("right", 0.3)) == (4, False)


def test_the_mouse_picks_a_point_or_a_figure_and_confirms_with_the_button():
    assert answered(Key("click", 0, (point_x(2) + 20, POINTS_Y))) == (2, False)
    assert answered(Key("click", 0, (point_x(9), FIGURES_Y)), Key("click", 1, BUTTON_CENTRE)) == (9, True)
    assert answered(Key("click", 0, (5, POINTS_Y)), Key("click", 1, (800, 20))) == (5, False)


@pytest.mark.parametrize("off_centre", [-115, 115])
def test_a_click_on_the_edge_of_a_figure_picks_that_figure(off_centre):
    assert answered(Key("click", 0, (point_x(3) + off_centre, FIGURES_Y))) == (3, False)
