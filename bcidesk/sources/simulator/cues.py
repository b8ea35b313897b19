"""The cues that the simulated subject gives itself when no paradigm does."""

from collections.abc import Iterator

import numpy as np

from bcidesk.markers import Event

FIRST_CUE = 4.0
IMAGERY_SECONDS = 4.0
REST_SECONDS = (3.5, 4.5)


def own_cues(start: float, rng: np.random.Generator) -> Iterator[Event]:
    """Endless left and right trials, balanced in every four."""
    time = start + FIRST_CUE
    while True:
        for task in rng.permutation(["left_hand", "right_hand"] * 2):
            yield Event(time, f"cue/{task}")
            yield Event(time + IMAGERY_SECONDS, "rest")
            time += IMAGERY_SECONDS + rng.uniform(*REST_SECONDS)
