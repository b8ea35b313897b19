import numpy as np
import pytest

from bcidesk.dsp.electrodes import BIOSEMI32, BIOSEMI64, standard_positions
from bcidesk.dsp.repair import Repair
from bcidesk.errors import BcideskError
from bcidesk.learn.pipelines.sob import SobBank
from tests.builders import stream_info

SPEC = SobBank().signal(BIOSEMI32)
REPAIR = Repair(SPEC, stream_info())


def field(names, noise=0.3):
    """Smooth over the scalp, as EEG is, with a little noise at each electrode: (1, channels, samples)."""
    random = np.random.default_rng(0)
    sources, courses = random.normal(size=(3, 40)), random.normal(size=(40, 256))
    points = np.array([standard_positions()[name] for name in names])
    return (np.exp(points @ sources / 2) @ courses + noise * random.normal(size=(len(names), 256)))[None]


def repaired(window, repair=REPAIR):
    return repair(window, np.zeros(window.shape[1], bool))


def broken(flat=(), noisy=()):
    window, random = field(REPAIR.names), np.random.default_rng(1)
    for name in flat:
        window[0, REPAIR.names.index(name)] = 0
    for name in noisy:
        window[0, REPAIR.names.index(name)] += random.normal(0, 100, 256)
    return window


@pytest.mark.parametrize(
    ("flat", "noisy"),
    [((), ()), (("C3",), ()), (("T7", "O2"), ()), ((), ("C3", "CP1")), (("CP2",), ("T8",)), ((), ("Oz", "F3", "C4"))],
)
def test_flat_and_noisy_electrodes_are_named_and_replaced(flat, noisy):
    samples, bad = repaired(broken(flat, noisy))
    truth = repaired(broken())[0]
    assert set(bad) == {*flat, *noisy}
    assert (samples - truth).std() < 0.1 * truth.std()


@pytest.mark.parametrize("noisy", [(), ("C4", "P7")])
@pytest.mark.parametrize("reference", ["Cz", "T7"])
def test_an_electrode_that_is_the_reference_changes_nothing(reference, noisy):
    window = broken(noisy=noisy)
    expected, expected_bad = repaired(window)
    samples, bad = repaired(1e-6 * (window - window[:, [REPAIR.names.index(reference)]]))
    assert bad == expected_bad
    np.testing.assert_allclose(1e6 * samples, expected, atol=1e-8)


def test_a_window_without_signal_is_refused():
    assert repaired(0 * broken())[0] is None


def test_other_electrodes_stand_in_for_absent_ones_but_not_those_near_the_eyes():
    repair = Repair(SPEC, stream_info([name for name in BIOSEMI64 if name != "FC1"]))
    truth = repaired(field(REPAIR.names, noise=0))[0]
    window = field(repair.names, noise=0)
    samples = repair(window, np.zeros(len(repair.names), bool))[0]
    assert "FC3" in repair.names
    assert "Fp1" not in repair.names
    assert (samples - truth).std() < 0.02 * truth.std()


@pytest.mark.parametrize("names", [("C3", "Cz", "C4"), tuple(name for name in BIOSEMI32 if name != "C3")])
def test_a_cap_that_is_too_small_or_misses_the_motor_cortex_is_refused(names):
    with pytest.raises(BcideskError, match="C3 and C4 and at least 8"):
        Repair(SPEC, stream_info(names))
