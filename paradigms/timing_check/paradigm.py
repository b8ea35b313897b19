"""Flashes for a photodiode, from which the delay between a marker and its picture is measured."""

from typing import TYPE_CHECKING

from pydantic import Field

from bcidesk.markers import TIMING_FLASH
from bcidesk.stage.paradigm import Paradigm, Scene, Script, Settings

if TYPE_CHECKING:
    from bcidesk.stage.canvas import Canvas

FLASH_SECONDS = 0.1
# Uneven, so that no rhythm of the amplifier or the mains keeps step with the flashes.
DARK_SECONDS = (0.5, 0.7)


class TimingCheckSettings(Settings):
    flashes: int = Field(default=40, ge=5, le=1000, description="How often the screen flashes.")
    channel: str = Field(default="", description="The photodiode's or the trigger's channel. Empty finds it.")


class TimingCheck(Paradigm[TimingCheckSettings]):
    title = "Timing check"
    summary = "Measures the display's delay with a photodiode or a looped-back trigger. It needs no subject."
    settings_type = TimingCheckSettings
    script_texts = ("timing",)

    @classmethod
    def draw(cls, canvas: "Canvas", scene: Scene) -> None:
        canvas.surface.fill("white" if scene.get("lit") else "black")

    def script(self) -> Script:
        self.report(0.0, "Instructions")
        yield from self.instruct(*map(self.text, ("timing.title", "timing.place", "timing.look_away")))
        self.show(lit=False)
        yield from self.wait(1.0)
        for done in range(self.settings.flashes):
            self.report(done / self.settings.flashes, f"Flash {done + 1} of {self.settings.flashes}")
            self.show(lit=True)
            self.mark(TIMING_FLASH)
            yield from self.wait(FLASH_SECONDS)
            self.show(lit=False)
            yield from self.wait(self.rng.uniform(*DARK_SECONDS))
