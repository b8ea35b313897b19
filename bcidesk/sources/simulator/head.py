"""What a current dipole in a spherical head does to the potential on the scalp."""

import numpy as np

from bcidesk.arrays import Floats

# Brain, fluid, skull and scalp act like three dipoles in a uniform sphere (Berg and Scherg 1994):
# (share of the true eccentricity, share of the true moment).
EQUIVALENT_DIPOLES = ((0.9447, 0.1372), (0.6675, 0.6837), (-0.2689, -0.0106))


def lead_field(electrodes: Floats, places: Floats, moments: Floats) -> Floats:
    """(electrodes, dipoles), up to a constant, for electrodes on the unit sphere and dipoles inside it."""
    fields = [weight * _uniform_sphere(electrodes, depth * places, moments) for depth, weight in EQUIVALENT_DIPOLES]
    return np.sum(fields, axis=0)


def _uniform_sphere(electrodes: Floats, places: Floats, moments: Floats) -> Floats:
    surface = electrodes[:, np.newaxis]
    offset = surface - places
    distance = np.linalg.norm(offset, axis=-1, keepdims=True)
    outward = (surface * offset).sum(axis=-1, keepdims=True)
    field = 2 * offset / distance**3 + (surface + offset / distance) / (distance + outward)
    return (field * moments).sum(axis=-1)
