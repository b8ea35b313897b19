"""Random orders that stay balanced, so that a run that is cut short is balanced too."""

from collections.abc import Sequence

import numpy as np

TRIALS_PER_CLASS_IN_BLOCK = 5
SPREAD = 10


def balanced(classes: Sequence[str], count: int, rng: np.random.Generator) -> list[str]:
    """`count` cues, in shuffled blocks that hold each class equally often."""
    block = TRIALS_PER_CLASS_IN_BLOCK * len(classes)
    cues: list[str] = []
    for start in range(0, count, block):
        picks = np.resize(rng.permutation(len(classes)), min(block, count - start))
        cues += [classes[pick] for pick in rng.permutation(picks)]
    return cues


def scripted_errors(cues: Sequence[str], share: float, rng: np.random.Generator) -> list[bool]:
    """Which trials get a wrong verdict: `share` of each class's, to the nearest trial, spread over the run."""
    wrong = np.zeros(len(cues), dtype=bool)
    for name in sorted(set(cues)):
        trials = [index for index, cue in enumerate(cues) if cue == name]
        for start in range(0, len(trials), SPREAD):
            group = trials[start : start + SPREAD]
            count = round(share * (start + len(group))) - round(share * start)
            wrong[rng.permutation(group)[:count]] = True
    return wrong.tolist()
