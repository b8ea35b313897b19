"""Pairs each key press with the classifier's guess at which hand made it."""

from typing import NamedTuple

from bcidesk.engine.messages import ModelInfo
from bcidesk.learn.results import Decision, Output, Probabilities
from bcidesk.stage.paradigm import DECISION_PATIENCE, Key

from .maze import TURNS

# The continuous output is read this long after the press, where a second centred on the press ends.
OUTPUT_DELAY = 0.5
OUTPUT_TOLERANCE = 0.5


def side_probabilities(probabilities: Probabilities) -> Probabilities:
    """Of "left" and "right", whether the model calls them that or `left_hand` and `right_hand`."""
    sides = {name.removesuffix("_hand"): value for name, value in probabilities.items()}
    return {side: sides[side] for side in TURNS} if sides.keys() >= TURNS.keys() else {}


def tells_sides(classes: tuple[str, ...]) -> bool:
    return bool(side_probabilities(dict.fromkeys(classes, 0.0)))


class Guess(NamedTuple):
    """`probabilities` is empty if the classifier had nothing to say about this press."""

    key: Key
    accepted: bool
    probabilities: Probabilities

    @property
    def side(self) -> str | None:
        return max(self.probabilities, key=self.probabilities.__getitem__, default=None)


class Guesser:
    """`origin` is "decision" for a model that decides on key presses, "output" for a continuous one, or None."""

    def __init__(self, model: ModelInfo | None) -> None:
        self.origin: str | None = None
        self._patience = DECISION_PATIENCE + OUTPUT_DELAY
        if model and model.trigger == "key" and tells_sides(model.classes):
            self.origin, self._patience = "decision", DECISION_PATIENCE + max(model.span[1], 0)
        elif model and tells_sides(model.continuous_classes):
            self.origin = "output"
        self._open: list[tuple[Key, bool, float]] = []

    def expect(self, key: Key, accepted: bool, now: float) -> None:
        if self.origin:
            self._open.append((key, accepted, now + self._patience))

    def settle(self, decisions: list[Decision], output: Output | None, now: float) -> list[Guess]:
        """The guesses that this frame's results complete, and the presses that have waited in vain."""
        guesses = []
        for press in list(self._open):
            key, accepted, deadline = press
            found = self._find(key, decisions, output)
            if found is not None or now > deadline:
                self._open.remove(press)
                guesses.append(Guess(key, accepted, side_probabilities(found or {})))
        return guesses

    def _find(self, key: Key, decisions: list[Decision], output: Output | None) -> Probabilities | None:
        if self.origin == "decision":
            return next((decision.probabilities for decision in decisions if decision.time == key.time), None)
        if output is None or output.time < key.time + OUTPUT_DELAY:
            return None
        return output.probabilities if output.time <= key.time + OUTPUT_DELAY + OUTPUT_TOLERANCE else {}
