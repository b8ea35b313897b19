"""The sham cursor, which ignores the brain: random at first, then spells of success and of chance by turns."""

import math
from collections.abc import Callable

import numpy as np

SUCCESS_RATE = 0.9
TRAVEL_SECONDS = (2.5, 4.5)


def sham_hits(trials: int, random_trials: int, spell: int, rng: np.random.Generator) -> list[bool]:
    hits = _spell(random_trials, 0.5, rng)
    while len(hits) < trials:
        hits += _spell(spell, SUCCESS_RATE, rng) + _spell(spell, 0.5, rng)
    return hits[:trials]


def _spell(trials: int, rate: float, rng: np.random.Generator) -> list[bool]:
    return rng.permutation(np.arange(trials) < round(rate * trials)).tolist()


def sham_path(edge: int, longest: float, rng: np.random.Generator) -> Callable[[float], float]:
    """Position by seconds of travel. It hesitates as a real cursor does, and reaches `edge` within `longest`."""
    duration = min(rng.uniform(*TRAVEL_SECONDS), 0.8 * longest)
    sways = rng.normal(0, 0.25, 4) / np.arange(1, 5)

    def position(seconds: float) -> float:
        done = seconds / duration
        if done >= 1:
            return edge
        sway = sum(size * math.sin(math.pi * turns * done) for turns, size in enumerate(sways, 1))
        return min(max(edge * done**1.5 + float(sway) * min(4 * done, 1), -0.98), 0.98)

    return position
