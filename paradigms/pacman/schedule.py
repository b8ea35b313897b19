"""The blocks of an experiment and their lags, all drawn before it starts."""

from dataclasses import dataclass

import numpy as np

from .settings import PacmanSettings

PRACTICE, NORMAL, LOC = "practice", "normal", "loc"


@dataclass(frozen=True)
class Block:
    """`number` is 0 for the practice. `lags` are (start, stop) in seconds from the block's start."""

    number: int
    condition: str
    seconds: float
    lags: tuple[tuple[float, float], ...] = ()

    def lagging(self, at: float) -> bool:
        return any(start <= at < stop for start, stop in self.lags)


def plan_blocks(settings: PacmanSettings, rng: np.random.Generator) -> list[Block]:
    triple = [NORMAL, NORMAL, LOC if settings.mode == "keys" else NORMAL]
    conditions = [triple[index] for _ in range(settings.triples) for index in rng.permutation(3)]
    practice = [Block(0, PRACTICE, settings.practice_seconds)] if settings.practice_seconds else []
    return practice + [
        Block(number, condition, settings.block_seconds, _plan_lags(settings, rng) if condition == LOC else ())
        for number, condition in enumerate(conditions, 1)
    ]


def _plan_lags(settings: PacmanSettings, rng: np.random.Generator) -> tuple[tuple[float, float], ...]:
    """One lag somewhere in each equal part of the block, so that none overlap and every LOC block has as many."""
    count = int(np.ceil(settings.lags_per_minute * settings.block_seconds / 60))
    lags = []
    for part in range(count):
        room = settings.block_seconds / count
        length = min(settings.lag_seconds * rng.uniform(0.5, 1.5), 0.8 * room)
        start = part * room + rng.uniform(0.1 * room, room - length)
        lags.append((start, start + length))
    return tuple(lags)
