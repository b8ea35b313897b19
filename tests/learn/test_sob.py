from dataclasses import replace

import numpy as np
import pytest

from bcidesk.dsp.electrodes import BIOSEMI32, BIOSEMI64
from bcidesk.learn.assessment.examples import Examples
from bcidesk.learn.classifiers.mirrored_ridge import fit_mirrored_ridge, mirror_electrode
from bcidesk.learn.maths import matrices
from bcidesk.learn.pipelines.sob import SobBank
from bcidesk.learn.steps.sob import BaselineWhitening, RelativeCovariances

STEP = RelativeCovariances(((0, 200),), ((200, 400),), half_life=4.0)
MIXING = np.eye(6) + 0.3 * np.random.default_rng(1).normal(size=(6, 6))
STRIP = ("C3", "Cz", "C4")


def windows(count, seed=0):
    return MIXING @ np.random.default_rng(seed).normal(size=(count, 2, 6, 400))


def test_the_published_step_whitens_by_a_baseline_mean_with_the_given_half_life():
    trials = windows(2)
    first, second = matrices.ledoit_wolf(trials[..., :200])
    whitener = matrices.inverse_root((first + second) / 2)
    expected = matrices.vectorise(whitener @ matrices.ledoit_wolf(trials[1, ..., 200:]) @ whitener)
    np.testing.assert_allclose(BaselineWhitening((0, 200), (200, 400), 1.0).start()(trials)[1], expected)


def test_trials_give_the_same_together_and_one_by_one():
    trials, transform = windows(5), STEP.start()
    np.testing.assert_allclose(np.concatenate([transform(trial[None]) for trial in trials]), STEP.start()(trials))


def test_the_gain_may_change_from_trial_to_trial():
    trials, gains = windows(4), np.array([1e-6, 1, 1e6, 3]).reshape(-1, 1, 1, 1)
    np.testing.assert_allclose(STEP.start()(trials * gains), STEP.start()(trials), atol=1e-8)


def test_a_channel_that_falls_quiet_gets_the_lowest_feature():
    trials = np.random.default_rng(0).normal(size=(8, 2, 6, 400))
    trials[-1, 0, 2, 200:] *= 0.5
    powers = matrices.unvectorise(STEP.start()(trials)[-1, 0]).diagonal(0, 1, 2)
    assert np.unravel_index(powers.argmin(), powers.shape) == (0, 2)


def test_an_interpolated_channel_counts_as_unknown_and_leaves_no_mark():
    clean = windows(12)
    broken = clean.copy()
    broken[4:11, :, 0] = broken[4:11, :, 1:3].mean(axis=2)
    expected, features = STEP.start()(clean), STEP.start()(broken)
    assert np.abs(features[4:]).max() < 2 * np.abs(expected[4:]).max()


@pytest.mark.parametrize("scale", [0.0, 1e4])
def test_a_bad_stretch_is_forgotten(scale):
    clean = windows(60)
    broken = clean.copy()
    broken[:6, :, :3] *= scale
    broken[6] = 0
    features = STEP.start()(broken)
    assert np.isfinite(features).all()
    np.testing.assert_allclose(features[-1], STEP.start()(clean)[-1], atol=0.02)


def test_the_bank_keeps_away_from_the_eyes_unless_asked():
    assert set(BIOSEMI32) - set(SobBank().signal(BIOSEMI32).channels) == {"Fp1", "Fp2", "AF3", "AF4", "F7", "F8"}
    assert SobBank(near_eyes=True).signal(BIOSEMI32).channels == BIOSEMI32


def test_the_mirror_image_of_a_cap_is_the_same_cap():
    assert {mirror_electrode(name) for name in BIOSEMI64} == set(BIOSEMI64)
    assert [mirror_electrode(name) for name in ("C3", "P10", "Cz")] == ["C4", "P9", "Cz"]


def planted(effects, people, channels=STRIP):
    """Each class lowers the power of the electrode at one position."""
    labels = np.tile(list(effects), 40)
    changes = np.array([-2 * np.diag(np.eye(3)[effects[label]]) for label in labels])
    noise = np.random.default_rng(0).normal(size=(len(labels), 2, 1, 6))
    subjects = np.arange(len(labels)) * people // len(labels)
    signal = replace(SobBank().signal(STRIP), channels=channels)
    return Examples.of(noise + matrices.vectorise(changes)[:, None, None], labels, subjects, signal)


@pytest.mark.parametrize(("people", "channels"), [(1, STRIP), (4, STRIP), (4, ("a", "b", "c"))])
@pytest.mark.parametrize("effects", [{"left": 2, "right": 0}, {"feet": 1, "left_hand": 2, "right_hand": 0}])
def test_planted_classes_are_learned(effects, people, channels):
    examples = planted(effects, people, channels)
    probabilities = examples.through(fit_mirrored_ridge(examples).steps).features
    assert (probabilities.argmax(axis=1) == examples.labels).mean() > 0.9


def test_across_people_a_mirrored_trial_gets_the_opposite_verdict():
    examples = planted({"left_hand": 2, "right_hand": 0}, people=4)
    steps = fit_mirrored_ridge(examples).steps
    mirrored = examples.having(matrices.vectorise(matrices.unvectorise(examples.features)[..., ::-1, ::-1]))
    np.testing.assert_allclose(mirrored.through(steps).features, examples.through(steps).features[:, ::-1], atol=1e-6)
