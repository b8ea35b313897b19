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


def scripted_guesses(cues: Sequence[str], classes: Sequence[str], wrong: float, rng: np.random.Generator) -> list[str]:
    """A guess at each cue. The share `wrong` of each class's is wrong, to the nearest trial and spread over the run."""
    guesses = list(cues)
    for name in classes:
        trials = [index for index, cue in enumerate(cues) if cue == name]
        others = [other for other in classes if other != name]
        for start in range(0, len(trials), SPREAD):
            group = trials[start : start + SPREAD]
            count = round(wrong * (start + len(group))) - round(wrong * start)
            for index in rng.permutation(group)[:count]:
                guesses[index] = others[rng.integers(len(others))]
    return guesses
