import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from bcidesk.dsp.filters import FilterBank, design_band

FILTERS = [design_band((8, 10.5), 128, 4), design_band((0.2, 64), 128, 2), design_band((8, 30), 128, 6, notch=50)]
SAMPLES = np.random.default_rng(0).normal(0, 10, (3, 600)) + np.array([[0], [-30_000], [200_000]])


@given(st.lists(st.integers(0, 600), max_size=60))
def test_any_chunks_give_what_scipy_gives_for_the_whole_without_its_offset(cuts):
    bank = FilterBank(FILTERS)
    filtered = np.concatenate([bank(chunk) for chunk in np.split(SAMPLES, sorted(cuts), axis=1)], axis=2)
    expected = [signal.sosfilt(sections, SAMPLES - SAMPLES[:, :1]) for sections in FILTERS]
    np.testing.assert_allclose(filtered, expected, rtol=0, atol=1e-6)
