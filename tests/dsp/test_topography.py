import numpy as np
import pytest

from bcidesk.dsp.electrodes import BIOSEMI32, BIOSEMI64, flatten, standard_positions, unit_vectors
from bcidesk.dsp.topography import Topography

REACH, SIZE = 1.2, 150


def vectors(names):
    return unit_vectors([standard_positions()[name] for name in names])


def at(picture, names):
    x, y = flatten(vectors(names)).T
    return picture[((REACH - y) / 2 / REACH * SIZE).astype(int), ((REACH + x) / 2 / REACH * SIZE).astype(int)]


@pytest.mark.parametrize("cap", [BIOSEMI32, BIOSEMI64, ("C3", "Cz", "C4"), ("AF7", "AF8", "TP9", "TP10")])
def test_each_electrode_shows_its_own_value_in_full_and_nothing_exceeds_them(cap):
    values, topography = np.random.default_rng(0).uniform(-1, 1, len(cap)), Topography(vectors(cap), REACH, SIZE)
    surface = topography.surface(values)
    np.testing.assert_allclose(at(surface, cap), values, atol=0.08)
    assert (at(topography.opacity, cap) == 1).all()
    assert values.min() <= surface.min() <= surface.max() <= values.max()


def test_a_cap_has_no_holes_and_fades_beyond_its_edge_without_growing_stronger():
    cap = [name for name in BIOSEMI32 if name[:2] not in ("Fp", "AF") and name not in ("F7", "F8")]
    topography = Topography(vectors(cap), REACH, SIZE)
    assert (at(topography.opacity, ("FCz", "C5", "CPz", "POz", "FC3")) == 1).all()
    edge, beyond = at(topography.opacity, ("AFz", "Fpz"))
    assert beyond == 0 < edge < 1
    rising_forwards = vectors(cap)[:, 1]
    assert at(topography.surface(rising_forwards), ["Fpz"])[0] < 0.7 * rising_forwards.max()


def test_two_electrodes_in_one_place_show_their_mean():
    surface = Topography(vectors(("C3", "C3", "C4")), REACH, SIZE).surface(np.array([0.0, 1.0, 3.0]))
    np.testing.assert_allclose(at(surface, ("C3", "C4")), [0.5, 3], atol=0.05)
