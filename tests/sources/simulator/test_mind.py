from collections import Counter

import numpy as np
import pytest

from bcidesk.sources.simulator.person import KINDS, kind_of
from tests.sources.simulator.subject import RATE, Take, simulator, trials

HANDS, SIDES = ["cue/left_hand", "cue/right_hand"], ["cue/left", "cue/right"]
PRESSES = ["intend/press/left", "intend/press/right"]
OFF = dict.fromkeys(
    ("imagery", "movement", "readiness", "emg", "attention", "error_potential", "evoked", "oddball", "exploration"), 0
)


def balance(take, label, left="C3", right="C4", span=(0.8, 3)):
    """By how many dB the left hemisphere's rhythm is the stronger."""
    return take.decibels(label, left, *span) - take.decibels(label, right, *span)


def contrast(take, labels, **where):
    return balance(take, labels[0], **where) - balance(take, labels[1], **where)


@pytest.mark.parametrize("band", [(8, 14), (16, 28)])
def test_mu_and_beta_fall_opposite_the_imagined_hand(band):
    cued, idle = trials(HANDS), trials(HANDS, imagery=0)
    for label, opposite, same in (("cue/left_hand", "C4", "C3"), ("cue/right_hand", "C3", "C4")):
        falls = [idle.decibels(label, c, 1, 3, band) - cued.decibels(label, c, 1, 3, band) for c in (opposite, same)]
        assert 0.5 < falls[0] < 4
        assert falls[1] < falls[0] / 2


@pytest.mark.parametrize(("task", "channel"), [("hands", "C3"), ("hands", "C4"), ("feet", "Cz"), ("tongue", "FC5")])
def test_each_task_quietens_its_own_area(task, channel):
    label = f"cue/{task}"
    cued, idle = (trials([label], 10, imagery=size).decibels(label, channel, 1, 3, (8, 28)) for size in (1, 0))
    assert cued < idle - 0.2


def test_an_intention_to_imagine_lasts_until_the_next():
    markers = [(2, "intend/imagine/left_hand"), (30, "intend/imagine/rest")]
    change = Take(markers, 40, lapses=0).samples - Take([], 40).samples
    assert change[28 * RATE : 30 * RATE].any()
    assert not change[35 * RATE :].any()


def test_posterior_alpha_falls_opposite_the_attended_side():
    assert contrast(trials(SIDES), SIDES, left="PO3", right="PO4") > 2


def test_alpha_rises_and_blinks_stop_with_closed_eyes():
    take = Take([(1, "eyes/open"), (40, "eyes/closed"), (80, "eyes/open")], 81)
    assert take.decibels("eyes/closed", "Oz", 2, 38) > take.decibels("eyes/open", "Oz", 0, 1) + 3
    assert take.epochs("eyes/closed", "VEOG", -38, 0).max() > 150
    assert take.epochs("eyes/closed", "VEOG", 2, 38).max() < 60


def test_a_press_is_preceded_by_a_readiness_potential_and_comes_with_erd_and_emg():
    take, idle = trials(PRESSES), trials(PRESSES, **OFF)
    own, other = (
        (take.epochs(PRESSES[0], c, -0.25, -0.1) - idle.epochs(PRESSES[0], c, -0.25, -0.1)).mean() for c in ("C4", "C3")
    )
    assert own < other - 3 < 0
    assert contrast(take, PRESSES, span=(-0.5, 0.5)) > 2
    left, right = (take.epochs(PRESSES[0], f"EMG-{side}", -0.1, 0).std() for side in ("left", "right"))
    assert left > 8 * right


def test_loss_of_control_changes_the_erd_only_if_it_is_planted():
    def presses(block, size):
        markers = [(0, f"block/{block}")] + [(2 + 2 * n, label) for n, label in enumerate(PRESSES * 20)]
        return Take(markers, 84, loss_of_control=size)

    planted, normal = (contrast(presses(block, 1), PRESSES, span=(-0.5, 0.5)) for block in ("loc", "normal"))
    assert planted > normal + 0.7
    assert np.array_equal(presses("loc", 0).samples, presses("normal", 0).samples)


def test_a_wrong_verdict_evokes_a_fronto_central_negativity_and_then_a_positivity():
    wrong, right = trials(["feedback/error"]), trials(["feedback/correct"])
    difference = {
        name: (wrong.epochs("feedback/error", name, 0, 1) - right.epochs("feedback/correct", name, 0, 1)).mean(axis=0)
        for name in wrong.names
    }
    peak = max(difference, key=lambda name: np.ptp(difference[name]))
    assert peak in ("Fz", "Cz", "FC1", "FC2")
    assert 0.22 < difference[peak].argmin() / RATE < 0.3 < difference[peak].argmax() / RATE < 0.4


def test_with_every_effect_off_markers_leave_no_trace():
    labels = [*HANDS, *SIDES, *PRESSES, "cue/feet", "feedback/error", "feedback/correct", "target/left", "intend/see/1"]
    take = trials(labels, 2, glances=0, **OFF)
    assert np.array_equal(take.samples, Take([], take.markers[-1][0] + 2).samples)


@pytest.mark.parametrize("mains", [50, 60])
def test_the_background_falls_with_frequency_and_hums_unless_told_not_to(mains):
    humming, silent = (Take([(1, "start")], 21, mains=mains, hum=size) for size in (1, 0))
    low, high, line = (silent.decibels("start", "F3", 0, 20, (f - 1, f + 1)) for f in (3, 35, mains))
    assert 9 < low - high < 18
    assert humming.decibels("start", "F3", 0, 20, (mains - 0.1, mains + 0.1)) > line - 8
    assert silent.decibels("start", "F3", 0, 20, (mains - 0.1, mains + 0.1)) < line - 8


@pytest.mark.parametrize(("labels", "where"), [(HANDS, {}), (SIDES, {"left": "PO3", "right": "PO4"})])
def test_a_half_turn_swaps_the_classes_and_a_shift_of_a_half_puts_one_on_the_old_boundary(labels, where):
    plain, turned, shifted = (trials(labels, lapses=0, **s) for s in ({}, {"rotation": 180}, {"shift": 0.5}))
    assert contrast(turned, labels, **where) < -1 < 1 < contrast(plain, labels, **where)
    as_right, as_left, moved = (balance(take, labels[1], **where) for take in (plain, turned, shifted))
    assert (moved - as_right) / (as_left - as_right) == pytest.approx(0.5, abs=0.15)


def test_shift_and_rotation_wait_for_their_time():
    plain, changed = (trials(HANDS, 4, **s).samples for s in ({}, {"rotation": 60, "shift": 1, "change_at": 20}))
    assert np.array_equal(plain[: 20 * RATE], changed[: 20 * RATE])
    assert not np.array_equal(plain[20 * RATE : 21 * RATE], changed[20 * RATE : 21 * RATE])


def test_the_rhythms_rebound_the_other_way_after_imagery_unless_that_is_off():
    rebounding, plain = (trials(HANDS, period=9.0, rebound=size) for size in (1, 0))
    during, after = (contrast(rebounding, HANDS, span=span) for span in ((0.8, 3), (4.5, 6.5)))
    assert -0.8 < (after - contrast(plain, HANDS, span=(4.5, 6.5))) / during < -0.35


def test_a_withheld_cue_neither_ends_nor_starts_imagery():
    markers = [(2, "intend/imagine/left_hand"), (6, "rest")]
    cued = Take(sorted([*markers, (3, "cue/unknown")]), 9, evoked=0, lapses=0)
    assert np.array_equal(cued.samples, Take(markers, 9, evoked=0, lapses=0).samples)


def test_an_error_that_only_the_subject_knows_of_evokes_the_same_response():
    known, private = (Take([(2, label)], 4).samples for label in ("feedback/error", "intend/feedback/error"))
    assert np.array_equal(known, private)
    assert not np.array_equal(known, Take([], 4).samples)


def test_the_sham_cursor_brings_out_eyes_face_and_alpha_but_no_imagery():
    trying, idle = (trials(["target/left"], exploration=size, blinks=0) for size in (1, 0))

    def rise(channel, band):
        return trying.decibels("target/left", channel, 1, 3, band) - idle.decibels("target/left", channel, 1, 3, band)

    assert rise("T7", (25, 45)) > 6
    assert rise("HEOG", (0.5, 4)) > 6
    assert rise("Oz", (8, 14)) < -1
    assert abs(rise("C3", (8, 14)) - rise("C4", (8, 14))) < 0.5


def test_people_come_in_the_real_proportions_but_the_first_ten_are_typical():
    assert {kind_of(seed) for seed in range(10)} == {"typical"}
    counts = Counter(map(kind_of, range(10, 1010)))
    assert {kind: count / 1000 for kind, count in counts.items()} == pytest.approx(KINDS, abs=0.04)
    unable = next(seed for seed in range(99) if kind_of(seed) == "no-control")
    assert "without imagery control" in simulator(unable)[0].info.name
    assert simulator(unable, person="typical")[0].info.name == "Simulated subject"


def test_a_person_without_control_shows_no_imagery_and_a_different_one_shows_it_elsewhere():
    assert np.array_equal(trials(HANDS, 2, person="no-control").samples, trials(HANDS, 2, imagery=0).samples)

    def beta(person):
        take = trials(HANDS, person=person)
        left, right = ([take.decibels(cue, c, 1, 3, (16, 28)) for c in ("C3", "C4")] for cue in HANDS)
        return left[0] - left[1] - right[0] + right[1]

    assert beta("different") < -1 < 1 < beta("typical")
