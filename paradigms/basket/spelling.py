"""Spelling with a few unreliable choices: each basket holds a run of the alphabet, and each ball is evidence."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from bcidesk.arrays import Floats

SPACE, DELETE = "_", "<"
# However sure a verdict is, no basket is ruled out, so a wrong ball can always be made good.
LEAST_LIKELIHOOD = 0.05


def next_symbol(typed: str, text: str) -> str | None:
    """What someone who wants to write `text` aims for. None when it is written."""
    if not text.startswith(typed):
        return DELETE
    return text[len(typed)] if typed != text else None


class Speller:
    """Keeps each symbol's probability, and cuts the alphabet so that the baskets are about equally likely.

    After a ball, P(symbol) ∝ P(symbol) × P(its basket | EEG). A symbol is typed when it reaches `sure`.
    """

    def __init__(self, alphabet: str, baskets: int, sure: float) -> None:
        self.symbols = alphabet + DELETE
        self.typed = ""
        self._baskets, self._sure = baskets, sure
        self.beliefs: Floats
        self.groups: list[str]
        self._start_afresh()

    def basket_of(self, symbol: str) -> int:
        return next(index for index, group in enumerate(self.groups) if symbol in group)

    def hear(self, probabilities: Sequence[float]) -> str | None:
        """Takes the probability of each basket. Returns the symbol, if this ball has typed one."""
        likelihoods = np.maximum(probabilities, LEAST_LIKELIHOOD)
        self.beliefs = self.beliefs * np.repeat(likelihoods, [len(group) for group in self.groups])
        self.beliefs /= self.beliefs.sum()
        if self.beliefs.max() < self._sure:
            self._deal()
            return None
        symbol = self.symbols[self.beliefs.argmax()]
        self.typed = self.typed[:-1] if symbol == DELETE else self.typed + symbol
        self._start_afresh()
        return symbol

    def _start_afresh(self) -> None:
        self.beliefs = np.full(len(self.symbols), 1 / len(self.symbols))
        self._deal()

    def _deal(self) -> None:
        """Each basket takes as nearly as it can its share of what is left, and at least one symbol."""
        cuts = [0]
        for later in range(self._baskets - 1, 0, -1):
            left = self.beliefs[cuts[-1] :]
            masses = np.cumsum(left[:-later])
            cuts.append(cuts[-1] + 1 + int(np.abs(masses - left.sum() / (later + 1)).argmin()))
        self.groups = [self.symbols[start:stop] for start, stop in pairwise([*cuts, len(self.symbols)])]
