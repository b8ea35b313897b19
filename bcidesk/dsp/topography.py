"""Spreading one value for each electrode over a picture of the head."""

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.dsp.electrodes import flatten, unflatten

# Where the colour starts to fade and where it is gone, in radii of the equator: outside the cap, and inside it.
_BEYOND_CAP = (0.11, 0.3)
_IN_A_GAP = (0.3, 0.5)
_DIRECTIONS = 72


class Topography:
    """A square of `size` pixels that reaches `reach` from the top of the head each way, with the nose in row 0.

    The surface passes through each electrode's own value and never leaves their range. The splines that repair a
    channel do neither: they smooth a lone peak away, and swing wide where there is no electrode.
    """

    def __init__(self, electrodes: Floats, reach: float, size: int) -> None:
        """`electrodes` are unit vectors (electrodes, 3)."""
        steps = ((np.arange(size) + 0.5) * 2 / size - 1) * reach
        pixels = np.stack(np.meshgrid(steps, -steps), axis=-1)
        distances = _distances(unflatten(pixels[..., 0], pixels[..., 1]), electrodes)
        self._weights = _kriging_weights(_distances(electrodes, electrodes), distances)
        outside = _outside_hull(pixels, flatten(electrodes))
        self.opacity = _fade(outside, *_BEYOND_CAP) * _fade(distances.min(axis=-1), *_IN_A_GAP)

    def surface(self, values: Floats) -> Floats:
        return np.clip(values.mean() + self._weights @ (values - values.mean()), values.min(), values.max())


def _distances(places: Floats, electrodes: Floats) -> Floats:
    """Straight lines between unit vectors, in about the unit of `flatten`."""
    return np.sqrt(np.maximum(2 - 2 * places @ electrodes.T, 0)) / (np.pi / 2)


def _kriging_weights(between: Floats, distances: Floats) -> Floats:
    """With the Matérn kernel (1 + d/s) exp(-d/s), whose scale s follows the electrodes' spacing."""
    nearest = between.min(axis=1, initial=_IN_A_GAP[0], where=between > 1e-3)
    known, wanted = (each / (0.45 * np.median(nearest)) for each in (between, distances))
    return (1 + wanted) * np.exp(-wanted) @ np.linalg.pinv((1 + known) * np.exp(-known), 1e-9, hermitian=True)


def _outside_hull(pixels: Floats, points: Floats) -> Floats:
    """How far each pixel lies outside the points' convex hull, which may be a mere line."""
    angles = np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False)
    directions = np.stack([np.cos(angles), np.sin(angles)])
    return (pixels @ directions - (points @ directions).max(axis=0)).max(axis=-1)


def _fade(distance: Floats, start: float, stop: float) -> Floats:
    return (1 + np.cos(np.pi * np.clip((distance - start) / (stop - start), 0, 1))) / 2
