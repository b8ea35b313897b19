"""Verdicts on trials: giving them, counting them, and letting the subject object to them."""

from collections import Counter
from collections.abc import Generator

from bcidesk.stage.paradigm import Paradigm, Player, S, Scene, Script

CORRECT, ERROR, NO_VERDICT = "correct", "error", "none"
ERROR_KEYS = ("space", "left", "right")
ERROR_KEY_ADVICE = "When the computer gets it wrong, press the space bar at once."
REACTION_SECONDS = (0.4, 0.8)


class ParadigmWithVerdicts(Paradigm[S]):
    """Subclasses set `verdicts` to an empty Counter at the start of their script."""

    verdicts: Counter[str]

    def judge(self, cue: str) -> Generator[None, None, str]:
        """The classifier's verdict on the latest cue."""
        decision = yield from self.decision_on(f"cue/{cue}")
        if decision is None:
            return NO_VERDICT
        return CORRECT if decision.predicted == cue else ERROR

    def announce(self, verdict: str, cue: str, scripted: bool) -> None:
        """Call this in the frame that first shows the verdict."""
        self.verdicts[verdict] += 1
        self.log("verdict", verdict=verdict, cue=cue, scripted=scripted)
        if verdict != NO_VERDICT:
            self.mark(f"feedback/{verdict}")

    def hear_objection(self, seconds: float) -> Script:
        """Wait, and mark the subject's first key press as a report of an error."""
        objected = False
        for _ in self.frames(seconds):
            yield
            key = next((key for key in self.keys if key.name in ERROR_KEYS), None)
            if key and not objected:
                self.mark("key/error", key.time)
                objected = True

    def score(self) -> str:
        return f"{self.verdicts[CORRECT]} of {self.verdicts[CORRECT] + self.verdicts[ERROR]}"

    def verdict_facts(self, scripted: bool) -> dict[str, str]:
        facts = {"Scripted as correct" if scripted else "Correct": self.score()}
        if self.verdicts[NO_VERDICT]:
            facts["Without a verdict"] = str(self.verdicts[NO_VERDICT])
        return facts

    def thank(self, with_score: bool) -> Script:
        scored = with_score and self.verdicts[CORRECT] + self.verdicts[ERROR] > 0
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
