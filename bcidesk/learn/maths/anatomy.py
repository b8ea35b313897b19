"""What is known about heads before any data: left and right mirror each other, and neighbours share their rhythms."""

import re
from collections.abc import Sequence

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.dsp.electrodes import standard_positions, unit_vectors

_REACH = np.radians(100)
_OTHER_SIDE = {"left": "right", "right": "left"}


def mirror_electrode(name: str) -> str:
    """C4 for C3. Odd numbers are on the left."""
    return re.sub(r"\d+", lambda number: str(int(number[0]) + (1 if int(number[0]) % 2 else -1)), name)


def mirror_class(name: str) -> str:
    return re.sub("left|right", lambda side: _OTHER_SIDE[side[0]], name)


def are_placed(channels: Sequence[str]) -> bool:
    return set(channels) <= standard_positions().keys()


def nearness(channels: Sequence[str]) -> Floats:
    """(channels, channels): a Gaussian of the angle between two electrodes, or ones if their places are unknown."""
    if not are_placed(channels):
        return np.ones((len(channels), len(channels)))
    points = unit_vectors([standard_positions()[name] for name in channels])
    return np.exp(-((np.arccos(np.clip(points @ points.T, -1, 1)) / _REACH) ** 2) / 2)
