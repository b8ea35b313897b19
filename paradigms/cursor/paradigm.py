"""A cursor that the subject steers to a cued edge by imagery (Blankertz et al. 2008)."""

from collections.abc import Callable, Generator
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field, field_validator

from bcidesk.engine.messages import ModelInfo
from bcidesk.stage.paradigm import Scene, Script, Settings

from ..common.classes import (
    HOW_TO_IMAGINE,
    LEFT_AND_RIGHT,
    NAMES,
    ImageryClass,
    left_to_right,
    read_classes,
    require_classes,
    shipped_model_for,
)
from ..common.schedule import balanced
from ..common.verdicts import CORRECT, ERROR, NO_VERDICT, ParadigmWithVerdicts
from .sham import sham_hits, sham_path

if TYPE_CHECKING:
    from bcidesk.stage.canvas import Canvas


class CursorSettings(Settings):
    mode: Literal["live", "sham"] = Field(
        default="live", description="The classifier moves the cursor, or a script that the subject cannot tell from it."
    )
    classes: tuple[ImageryClass, ...] = Field(
        default=LEFT_AND_RIGHT, min_length=2, max_length=2, description="The movements that steer left and right."
    )
    trials: int = Field(default=40, ge=1, le=1000, description="Trials, half to each edge.")
    speed: float = Field(
        default=0.8, ge=0.05, le=5, description="Distances to the edge per second, when the classifier is certain."
    )
    rest_seconds: float = Field(default=3.0, ge=0.5, le=30, description="Rest before the target lights up.")
    hold_seconds: float = Field(default=1.5, ge=0, le=5, description="From the cue until the cursor is set free.")
    limit_seconds: float = Field(default=8.0, ge=1, le=30, description="How long the cursor may take to an edge.")
    verdict_seconds: float = Field(default=1.0, ge=0.3, le=10, description="How long the result stays.")
    random_trials: int = Field(default=10, ge=0, le=1000, description="Sham: the first trials, which go at random.")
    spell_trials: int = Field(default=10, ge=1, le=1000, description="Sham: trials in a spell of success or chance.")

    _read_classes = field_validator("classes", mode="before")(read_classes)


class Cursor(ParadigmWithVerdicts[CursorSettings]):
    title = "Cursor"
    summary = "The subject steers a cursor to a cued edge by motor imagery. In sham mode a script steers."
    settings_type = CursorSettings

    def __init__(self, settings: CursorSettings, seed: int, model: ModelInfo | None) -> None:
        super().__init__(settings, seed, model, scripted=settings.mode == "sham")
        if not self.scripted:
            require_classes(model, settings.classes, "set mode to sham", continuous=True)
        self._left, self._right = left_to_right(settings.classes)
        self.cues = balanced(settings.classes, settings.trials, self.rng)
        self._hits = sham_hits(settings.trials, settings.random_trials, settings.spell_trials, self.rng)
        self._position = 0.0

    @classmethod
    def default_model(cls, settings: CursorSettings) -> str | None:
        return shipped_model_for(settings.classes) if settings.mode == "live" else None

    @classmethod
    def draw(cls, canvas: "Canvas", scene: Scene) -> None:
        from .view import draw

        draw(canvas, scene)

    def script(self) -> Script:
        self._report(0, "Instructions")
        yield from self.instruct(
            "Steer the cursor",
            "One of the two edges lights up. Bring the cursor there by thought alone.",
            f"To go left, imagine moving: {NAMES[self._left]}. To go right: {NAMES[self._right]}.",
            HOW_TO_IMAGINE,
            "Relax while both edges are dark.",
        )
        for index, cue in enumerate(self.cues):
            self._report(index, f"Trial {index + 1} of {len(self.cues)}")
            yield from self._trial(index, cue)
        self._report(len(self.cues), "Finished")
        yield from self.thank()

    def _trial(self, index: int, cue: str) -> Script:
        target = -1 if cue == self._left else 1
        self._position = 0.0
        self._show()
        yield from self.wait(self.settings.rest_seconds)
        self._show(target=target)
        self.give_cue(cue)
        yield from self.wait(self.settings.hold_seconds)
        edge = target if self._hits[index] else -target
        path = sham_path(edge, self.settings.limit_seconds, self.rng) if self.scripted else self._steered
        reached = yield from self._travel(path, target)
        self.mark("rest")
        verdict = self.announce(cue, reached)
        self._show(target=target, verdict=verdict)
        yield from self.wait(self.settings.verdict_seconds)

    def _travel(self, path: Callable[[float], float], target: int) -> Generator[None, None, str | None]:
        """The class of the edge that the cursor reaches, if it does."""
        for time in self.frames(self.settings.limit_seconds):
            self._show(target=target, free=True)
            yield
            self._position = min(max(path(time), -1), 1)
            if abs(self._position) == 1:
                return self._left if self._position < 0 else self._right
        return None

    def _steered(self, _: float) -> float:
        if self.output is None:
            return self._position
        push = self.output.probabilities[self._right] - self.output.probabilities[self._left]
        return self._position + self.settings.speed * push * self.elapsed

    def _show(self, **scene: Any) -> None:
        counts = [self.verdicts[CORRECT], self.verdicts[ERROR]]
        labels = [NAMES[self._left], NAMES[self._right]]
        self.show(cursor=round(self._position, 3), counts=counts, labels=labels, **scene)

    def _report(self, done: int, text: str) -> None:
        counts = {"Hits": CORRECT, "Misses": ERROR, "Out of time": NO_VERDICT}
        facts = {name: str(self.verdicts[verdict]) for name, verdict in counts.items()}
        self.report(done / len(self.cues), text, {"Mode": "sham (scripted)" if self.scripted else "live", **facts})
