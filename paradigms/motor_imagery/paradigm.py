"""Cued motor imagery: rest, a cue, some seconds of imagery and a verdict."""

import math
from typing import TYPE_CHECKING, Any

from bcidesk.engine.messages import ModelInfo
from bcidesk.stage.paradigm import Player, Scene, Script

from ..common.classes import HOW_TO_IMAGINE, NAMES, require_classes, shipped_model_for
from ..common.schedule import balanced, scripted_guesses
from ..common.verdicts import ERROR_KEY_ADVICE, Objector, ParadigmWithVerdicts
from .settings import ImagerySettings

if TYPE_CHECKING:
    from bcidesk.stage.canvas import Canvas

# Before the first cue and after a break, the subject settles and a model gets its baseline.
SETTLING_SECONDS = 3.0
BAR_SECONDS = 0.25
USES_MODEL = ("auto", "full", "verdict")
LETTERS = {"left_hand": "L", "right_hand": "R", "hands": "B", "feet": "F", "tongue": "T"}
CORNERS = {"left_hand": "left", "right_hand": "right", "hands": "left and right", "feet": "bottom", "tongue": "top"}
EXPLANATIONS = {
    "arrow": ("Keep your eyes on the middle. An arrow", {}),
    "letter": ("Keep your eyes on the middle. A letter", LETTERS),
    "rhomboid": ("Follow the rhomboid with your eyes. Its filled corner", CORNERS),
}


class MotorImagery(ParadigmWithVerdicts[ImagerySettings]):
    title = "Motor imagery"
    summary = "The subject imagines a cued movement and sees at once what the classifier makes of it."
    settings_type = ImagerySettings

    def __init__(self, settings: ImagerySettings, seed: int, model: ModelInfo | None) -> None:
        super().__init__(settings, seed, model, scripted=settings.feedback == "scripted")
        self.feedback = settings.feedback if settings.feedback != "auto" else "full" if model else "none"
        if self.feedback in USES_MODEL:
            require_classes(model, settings.classes, "set feedback to none to record without it")
        self.cues = balanced(settings.classes, settings.trials, self.rng)
        silent, answered = self.cues[: settings.silent_trials], self.cues[settings.silent_trials :]
        self._guesses = silent + scripted_guesses(answered, settings.classes, settings.wrong_share, self.rng)
        self._rests = settings.rest_seconds + settings.rest_jitter * self.rng.random(len(self.cues))
        self._has_bar = self.feedback == "full" and model and set(settings.classes) <= set(model.continuous_classes)

    @classmethod
    def default_model(cls, settings: ImagerySettings) -> str | None:
        return shipped_model_for(settings.classes) if settings.feedback in USES_MODEL else None

    @classmethod
    def draw(cls, canvas: "Canvas", scene: Scene) -> None:
        from .view import draw

        draw(canvas, scene)

    def player(self) -> Player:
        return Objector(self.seed) if self.settings.error_key else super().player()

    def script(self) -> Script:
        self._report(0, "Instructions")
        yield from self.instruct("Imagine moving", *self._instructions())
        yield from self._settle()
        for index, cue in enumerate(self.cues):
            if index and self.settings.break_every and index % self.settings.break_every == 0:
                yield from self._break(index)
            yield from self._trial(index, cue)
        self._report(len(self.cues), "Finished")
        yield from self.thank()

    def _instructions(self) -> list[str]:
        settings = self.settings
        until = "the screen goes blank" if settings.cue_seconds < settings.imagery_seconds else "the cue goes"
        lines = [_explain_cues(settings), HOW_TO_IMAGINE, f"Go on until {until}, then relax. Blink between trials."]
        if self._has_bar:
            lines.append("The bar shows what the computer reads from your brain. Nobody gets every trial right.")
        if settings.error_key and self.feedback != "none":
            lines.append(ERROR_KEY_ADVICE)
        return lines

    def _settle(self) -> Script:
        yield from self._hold(max(SETTLING_SECONDS - self.settings.cross_seconds, 0), cross=True)

    def _break(self, done: int) -> Script:
        self._report(done, "Break")
        lines = [f"{done} of {len(self.cues)} trials are done. Move a little, if you like."]
        if done == self.settings.silent_trials and self.feedback != "none":
            lines.append("From now on you will see whether the computer understood you.")
        yield from self.instruct("Take a break", *lines)
        yield from self._settle()

    def _trial(self, index: int, cue: str) -> Script:
        answered = self.feedback != "none" and index >= self.settings.silent_trials
        self._report(index, f"Trial {index + 1} of {len(self.cues)}")
        yield from self._hold(self.settings.cross_seconds, cross=True)
        yield from self._imagine(cue, bar=answered and bool(self._has_bar))
        self.mark("rest")
        if answered:
            yield from self._verdict(index, cue)
        yield from self._hold(self._rests[index])

    def _imagine(self, cue: str, bar: bool) -> Script:
        levels = [1 / len(self.settings.classes)] * len(self.settings.classes)
        self.give_cue(cue)
        for time in self.frames(self.settings.imagery_seconds):
            scene: Scene = {"cue": cue} if time < self.settings.cue_seconds - self.elapsed / 2 else {"cross": True}
            if bar and self.output:
                levels = self._follow(levels, self.output.probabilities)
                scene |= {"classes": list(self.settings.classes), "levels": [round(level, 3) for level in levels]}
            self._show(**scene)
            yield

    def _follow(self, levels: list[float], probabilities: dict[str, float]) -> list[float]:
        """The output comes 16 times a second; the bar glides after it."""
        step = 1 - math.exp(-self.elapsed / BAR_SECONDS)
        targets = [probabilities[name] for name in self.settings.classes]
        return [level + step * (target - level) for level, target in zip(levels, targets, strict=True)]

    def _verdict(self, index: int, cue: str) -> Script:
        self._show()
        guess = self._guesses[index] if self.scripted else (yield from self.classifier_guess(cue))
        self.show(verdict=self.announce(cue, guess))
        yield from self.listen(self.settings.verdict_seconds)

    def _hold(self, seconds: float, **scene: Any) -> Script:
        for _ in self.frames(seconds):
            self._show(**scene)
            yield
            self.hear_objection()

    def _show(self, **scene: Any) -> None:
        if self.settings.cue == "rhomboid":
            scene["rhomboid"] = [round(330 * math.sin(0.41 * self.now), 1), round(150 * math.sin(0.67 * self.now), 1)]
        elif self.settings.cue == "letter" and "cue" in scene:
            scene["letter"] = LETTERS[scene["cue"]]
        self.show(**scene)

    def _report(self, done: int, text: str) -> None:
        if self.feedback != "none":
            facts = self.verdict_facts()
        else:
            facts = {"Feedback": "none" if self.settings.feedback == "none" else "none, as no model is loaded"}
        self.report(done / len(self.cues), text, facts)


def _explain_cues(settings: ImagerySettings) -> str:
    opening, signs = EXPLANATIONS[settings.cue]
    *others, last = (f"{signs[name]} for {NAMES[name]}" if signs else NAMES[name] for name in settings.classes)
    return f"{opening} tells you what to imagine moving: {', '.join(others)} or {last}."
