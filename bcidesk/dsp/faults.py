"""Finding the electrodes that do not belong in a window, by measures that no change of reference or gain affects."""

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.dsp.electrodes import spline_weights

_ALIKE = 1e-9
# What filtering leaves of a constant offset, in square microvolts summed over a window.
_ROUNDING = 1e-15
_SMOOTHING = 1e-5
# How many times the usual misfit an electrode may have. Those on the rim lie over muscles, which are no fault.
_TOLERANCE, _RIM_TOLERANCE = 10.0, 50.0
_RIM_HEIGHT = 0.7
_MOST_AT_ONCE = 4
_FEWEST_JUDGES = 6
# With fewer electrodes than this, predictions are rough and the tolerances widen.
_DENSE = 20


def identical(scatter: Floats) -> Array:
    """Masks the channels that equal another, given their products (channels, channels).

    Flat channels are found when there are two. One alone may be the amplifier's reference.
    """
    power = scatter.diagonal()
    distances = power[:, None] + power - 2 * scatter
    usual = np.partition(distances, distances.size // 2, axis=None)[distances.size // 2]
    return (distances <= _ALIKE * usual + _ROUNDING).sum(axis=1) > 1


class Misfits:
    """Compares each electrode with what a spherical spline through the others predicts for its place."""

    def __init__(self, points: Floats) -> None:
        self._tolerances = np.where(points[:, 2] < _RIM_HEIGHT, _RIM_TOLERANCE, _TOLERANCE)
        self._tolerances *= max(_DENSE / len(points), 1)
        self._precision = _precision(points)

    def __call__(self, scatter: Floats, known_bad: Array) -> Array:
        """Masks the known bad electrodes and the misfits.

        A bad electrode spoils the predictions of all the others, so the worst few are set aside in turn and judged
        against those that remain.
        """
        precision, left = self._precision, ~known_bad
        if left.sum() <= _FEWEST_JUDGES:
            return known_bad
        for index in np.flatnonzero(known_bad).tolist():
            precision = _without(precision, index)
        suspects = np.zeros(len(left))
        misfit = _misfit(precision, scatter, left)
        for _ in range(min(_MOST_AT_ONCE, left.sum() - _FEWEST_JUDGES)):
            worst = int(np.where(left, misfit, -np.inf).argmax())
            suspects[worst], left[worst] = misfit[worst], False
            precision = _without(precision, worst)
            misfit = _misfit(precision, scatter, left)
        usual = np.sort(misfit[left])[left.sum() // 2]
        return known_bad | (suspects > self._tolerances * max(usual, 0))


def _precision(points: Floats) -> Floats:
    """Row i, over its diagonal entry, takes from electrode i what the others predict for it. Rows sum to zero."""
    fitted = spline_weights(points, points, _SMOOTHING)
    return (np.eye(len(points)) - fitted) / _SMOOTHING


def _without(precision: Floats, index: int) -> Floats:
    return precision - precision[index, :, None] * (precision[index] / precision[index, index])


def _misfit(precision: Floats, scatter: Floats, left: Array) -> Floats:
    """The power of each prediction's error, relative to what its distance from the others explains."""
    return ((precision @ scatter) * precision).sum(axis=1) / np.where(left, precision.diagonal(), np.inf)
