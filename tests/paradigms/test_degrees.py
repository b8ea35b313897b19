"""At 57.3 cm a degree is a centimetre, which is 40 of the canvas's units on a screen of 40 cm."""

import numpy as np
import pytest

from bcidesk.errors import BcideskError
from bcidesk.stage.canvas import BLUE
from bcidesk.stage.viewing import Viewing
from tests.paradigms.frames import COARSENESS, drawn, picture
from tests.paradigms.rehearsal import Rehearsal, build, model_of

VIEWING = Viewing(40, 57.3)


def first_scene(run, key):
    return next(scene for scene in run.scenes if scene.get(key))


def columns_of(run, scene, colour):
    return np.flatnonzero((picture(run.paradigm, scene) == colour).all(axis=2).any(axis=1)) * COARSENESS - 800


def test_the_cursors_edges_lie_at_the_angle():
    run = Rehearsal("cursor", mode="sham", trials=1, viewing=VIEWING, reach_degrees=8)
    # The cursor's centre gets as far as the angle, and its rim then touches the edge.
    assert np.abs(columns_of(run, first_scene(run, "target"), BLUE)).min() == pytest.approx(322 + 26, abs=6)


def test_a_light_has_the_angle():
    run = Rehearsal("ssvep", trials=1, viewing=VIEWING, light_degrees=3)
    scene = first_scene(run, "frequencies") | {"labels": [""] * 3}
    columns = columns_of(run, scene, (70, 70, 70))
    assert np.ptp(columns[columns > 300]) == pytest.approx(120, abs=6)


def test_the_spellers_rows_are_the_angle_apart():
    settings = {"symbols": "AB CD", "calibration": "B", "text": "", "rounds": 1}
    run = Rehearsal("p300-speller", viewing=VIEWING, cell_degrees=2, **settings)
    canvas = drawn(run.paradigm, first_scene(run, "rows"))
    heights = {text: box.centery / canvas.scale for text, box in canvas.written}
    assert heights["C"] - heights["A"] == pytest.approx(80, abs=6)


@pytest.mark.parametrize(
    ("name", "model", "setting"),
    [("cursor", model_of(), "reach_degrees"), ("ssvep", None, "light_degrees"), ("p300-speller", None, "cell_degrees")],
)
def test_a_size_that_does_not_fit_is_refused(name, model, setting):
    with pytest.raises(BcideskError, match=setting):
        build(name, model, viewing=VIEWING, **{setting: 19})
