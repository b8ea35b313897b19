"""Verdicts on trials: giving them, counting them, and letting the subject object to them."""

from collections import Counter
from collections.abc import Generator

from bcidesk.engine.messages import ModelInfo
from bcidesk.stage.paradigm import Paradigm, Player, S, Scene, Script

CORRECT, ERROR, NO_VERDICT = "correct", "error", "none"
ERROR_KEYS = ("space", "left", "right")
ERROR_KEY_ADVICE = "When the computer gets it wrong, press the space bar at once."
REACTION_SECONDS = (0.4, 0.8)


class ParadigmWithVerdicts(Paradigm[S]):
    """`scripted` says that the verdicts do not come from the brain."""

    def __init__(self, settings: S, seed: int, model: ModelInfo | None, scripted: bool) -> None:
        super().__init__(settings, seed, model)
        self.scripted = scripted
        self.verdicts: Counter[str] = Counter()
        self._may_object = False

    def give_cue(self, cue: str) -> None:
        self.mark(f"cue/{cue}")
        self._may_object = False

    def classifier_guess(self, cue: str) -> Generator[None, None, str | None]:
        decision = yield from self.decision_on(f"cue/{cue}")
        return decision.predicted if decision else None

    def announce(self, cue: str, guess: str | None) -> str:
        """The verdict, which must be shown in this frame. `verdict/CLASS` tells the guess and not the cue."""
        verdict = NO_VERDICT if guess is None else CORRECT if guess == cue else ERROR
        self.verdicts[verdict] += 1
        self.log("verdict", verdict=verdict, cue=cue, guess=guess, scripted=self.scripted)
        if guess is not None:
            self.mark(f"verdict/{guess}")
            self.mark(f"feedback/{verdict}")
            self._may_object = True
        return verdict

    def hear_objection(self) -> None:
        """The first key press between a verdict and the next cue reports an error."""
        for key in self.keys:
            if self._may_object and key.name in ERROR_KEYS:
                self.mark("key/error", key.time)
                self._may_object = False

    def listen(self, seconds: float) -> Script:
        for _ in self.frames(seconds):
            yield
            self.hear_objection()

    def score(self) -> str:
        return f"{self.verdicts[CORRECT]} of {self.verdicts[CORRECT] + self.verdicts[ERROR]}"

    def verdict_facts(self) -> dict[str, str]:
        facts = {"Scripted as correct" if self.scripted else "Correct": self.score()}
        if self.verdicts[NO_VERDICT]:
            facts["Without a verdict"] = str(self.verdicts[NO_VERDICT])
        return facts

    def thank(self) -> Script:
        scored = not self.scripted and self.verdicts[CORRECT] + self.verdicts[ERROR] > 0
        result = [f"The computer understood you in {self.score()} trials."] if scored else []
        yield from self.instruct("Thank you", "This run is over.", *result, seconds=3.0)


class Objector(Player):
    """Presses the space bar soon after each wrong verdict."""

    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self._seen: str | None = None

    def watch(self, scene: Scene, time: float) -> None:
        verdict = scene.get("verdict")
        if verdict == ERROR and self._seen != ERROR:
            self.press("space", time + self.rng.uniform(*REACTION_SECONDS))
        self._seen = verdict
