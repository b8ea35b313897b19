"""`dsa`: data space adaptation (Llera et al. 2014), which changes the windows and leaves the classifier alone."""

from bcidesk.arrays import Floats
from bcidesk.learn.adaptation.rule import JudgedTrial, Lesson, StepRule
from bcidesk.learn.maths.matrices import covariance, inverse_root
from bcidesk.learn.steps.adapted import Remix


class DataSpace(StepRule):
    """Gives recent windows the `reference` covariance (bands, channels, channels) of training."""

    def __init__(self, reference: Floats, recent: Floats, rate: float) -> None:
        self._root = reference @ inverse_root(reference)
        self._recent, self._rate = recent, rate
        self.step = Remix(self._root @ inverse_root(recent))

    def update(self, trial: JudgedTrial, lesson: Lesson) -> str:
        self._recent = self._recent + self._rate * (covariance(trial.features) - self._recent)
        self.step = Remix(self._root @ inverse_root(self._recent))
        return ""

    def extras(self) -> dict[str, Floats]:
        return {"adapt_recent": self._recent}
