"""Turns the continuous output at a junction into a side."""

from bcidesk.engine.messages import ModelInfo
from bcidesk.errors import BcideskError
from bcidesk.learn.results import Output

from .guesses import side_probabilities, tells_sides

# The sliding window still holds what came before the junction, so the start of the wait does not count.
SETTLING_SHARE = 0.35


def check_steering_model(model: ModelInfo | None) -> None:
    if not (model and tells_sides(model.continuous_classes)):
        raise BcideskError(
            "Steering by imagery needs a model with a continuous output for the left and right hand. "
            "Load one such as left-right, or set mode to keys."
        )


class Ballot:
    """Averages the output over one wait. Without an output its time stands still: nothing steers on no evidence."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._waited = self._weight = self._total = 0.0
        self._starved = False

    def hear(self, output: Output | None, elapsed: float) -> None:
        self._starved = output is None
        if output is None:
            return
        self._waited += elapsed
        if self._waited > SETTLING_SHARE * self._seconds:
            sides = side_probabilities(output.probabilities)
            self._total += (sides["right"] - sides["left"]) * elapsed
            self._weight += elapsed

    @property
    def lean(self) -> float:
        """From -1 for left to 1 for right."""
        return self._total / self._weight if self._weight else 0.0

    @property
    def side(self) -> str | None:
        """None until the wait is over."""
        if self._waited < self._seconds:
            return None
        return "right" if self.lean > 0 else "left"

    def picture(self) -> dict[str, float]:
        remaining = round(max(self._seconds - self._waited, 0), 2)
        return {"lean": round(self.lean, 2), "remaining": remaining, "of": self._seconds, "starved": self._starved}
