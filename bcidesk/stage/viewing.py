"""From degrees of visual angle to the canvas's units."""

import math
from dataclasses import dataclass, replace

from bcidesk.errors import BcideskError

CANVAS_WIDTH, CANVAS_HEIGHT = 1600, 900


@dataclass(frozen=True)
class Viewing:
    """`share` is how much of the screen's width the canvas takes up."""

    screen_width_cm: float | None = None
    distance_cm: float | None = None
    share: float = 1.0

    def on(self, pixels_per_unit: float, screen_pixels: int) -> "Viewing":
        """In a window whose canvas has this scale, on a screen that is so many pixels wide."""
        return replace(self, share=CANVAS_WIDTH * pixels_per_unit / screen_pixels)

    def offset(self, degrees: float) -> float:
        """How far from the centre a point lies that is seen at this eccentricity."""
        if not self.screen_width_cm or not self.distance_cm:
            raise BcideskError(
                "A size in degrees needs the screen's width and the subject's distance from it. "
                "Give both in the stage's settings."
            )
        return self.distance_cm * math.tan(math.radians(degrees)) * CANVAS_WIDTH / (self.screen_width_cm * self.share)

    def size(self, degrees: float, eccentricity: float = 0.0) -> float:
        """The width of something that spans this angle."""
        return self.offset(eccentricity + degrees / 2) - self.offset(eccentricity - degrees / 2)
