"""The settings of cued motor imagery, and the published protocols that they start from."""

from dataclasses import dataclass, fields, replace
from typing import Any, Literal

from pydantic import Field, field_validator

from bcidesk.stage.paradigm import Settings

from ..common.classes import LEFT_AND_RIGHT, ImageryClass, read_classes

CueStyle = Literal["arrow", "letter", "rhomboid"]
Feedback = Literal["full", "verdict", "scripted", "none"]


@dataclass(frozen=True)
class Protocol:
    trials: int = 40
    cue: CueStyle = "arrow"
    feedback: Feedback = "full"
    cross_seconds: float = 2.0
    cue_seconds: float = 10.0
    imagery_seconds: float = 4.0
    verdict_seconds: float = 1.2
    rest_seconds: float = 0.8
    rest_jitter: float = 1.0
    break_every: int = 0
    silent_trials: int = 0


_UNANSWERED = Protocol(feedback="none", cross_seconds=0.0)
PRESETS = {
    "default": Protocol(),
    "llera": Protocol(
        trials=210,
        feedback="verdict",
        cross_seconds=0.0,
        cue_seconds=1.2,
        imagery_seconds=4.9,
        verdict_seconds=1.4,
        rest_seconds=1.0,
        rest_jitter=0.0,
        break_every=70,
        silent_trials=70,
    ),
    "hill": replace(
        _UNANSWERED,
        trials=400,
        cross_seconds=1.0,
        cue_seconds=0.5,
        imagery_seconds=3.5,
        rest_seconds=2.0,
        rest_jitter=2.0,
        break_every=100,
    ),
    "blankertz": replace(_UNANSWERED, cue="rhomboid", imagery_seconds=3.0, rest_seconds=1.5, rest_jitter=1.5),
    "bbci": replace(_UNANSWERED, cue="letter", imagery_seconds=3.5, rest_seconds=1.5, rest_jitter=0.5, break_every=25),
}
# These presets count their trials by the class.
TRIALS_PER_CLASS = {"blankertz": 35, "bbci": 35}


def _override(description: str, **bounds: Any) -> Any:
    return Field(default=None, description=f"{description} If empty, as in the preset.", **bounds)


class ImagerySettings(Settings):
    preset: Literal["default", "llera", "hill", "blankertz", "bbci"] = Field(
        default="default", description="The protocol whose timing and cues fill in the empty settings."
    )
    classes: tuple[ImageryClass, ...] = Field(
        default=LEFT_AND_RIGHT, min_length=2, max_length=5, description="Two to five movements to imagine."
    )
    trials: int | None = _override("Trials of all classes together.", ge=1, le=2000)
    feedback: Feedback | None = _override(
        "A live bar and a verdict (full), a verdict only, scripted verdicts to calibrate an error detector, or none."
    )
    cue: CueStyle | None = _override("An arrow, a letter, or a wandering rhomboid with a filled corner.")
    cross_seconds: float | None = _override("The fixation cross before the cue.", ge=0, le=30)
    cue_seconds: float | None = _override("How long the cue stays before a cross replaces it.", ge=0.1, le=10)
    imagery_seconds: float | None = _override("From the cue's onset to the end of imagery.", ge=1, le=10)
    verdict_seconds: float | None = _override("How long the verdict stays.", ge=0.3, le=10)
    rest_seconds: float | None = _override("The shortest blank screen after a trial.", ge=0, le=30)
    rest_jitter: float | None = _override("Up to so many seconds are added to the rest at random.", ge=0, le=30)
    break_every: int | None = _override("Trials between breaks; 0 for no breaks.", ge=0, le=2000)
    silent_trials: int | None = _override("The first trials, which get no feedback.", ge=0, le=2000)
    wrong_share: float = Field(default=0.2, ge=0, le=0.5, description="The share of scripted verdicts that is wrong.")
    error_key: bool = Field(default=False, description="Ask the subject to press the space bar after a wrong verdict.")

    _read_classes = field_validator("classes", mode="before")(read_classes)

    def protocol(self) -> Protocol:
        preset = PRESETS[self.preset]
        if self.preset in TRIALS_PER_CLASS:
            preset = replace(preset, trials=TRIALS_PER_CLASS[self.preset] * len(self.classes))
        chosen = {field.name: getattr(self, field.name) for field in fields(Protocol)}
        return replace(preset, **{name: value for name, value in chosen.items() if value is not None})
