"""Our own drawing of the self-assessment manikins. `level` runs from -1 at a scale's left end to 1 at its right."""

from functools import lru_cache

import pygame

from bcidesk.stage.canvas import BACKGROUND, ORANGE

from .brush import Brush, polar, star

SKIN, SUIT = (226, 231, 238), (150, 164, 186)
CHEST = (0, 0.27)


@lru_cache(maxsize=32)
def manikin(pixels: int, scale: str, level: float) -> pygame.Surface:
    brush = Brush(pixels, zoom=0.64 + 0.36 * level if scale == "dominance" else 0.9)
    _body(brush)
    _eyes(brush, level if scale == "arousal" else 0)
    _mouth(brush, level if scale == "valence" else 0)
    if scale == "valence":
        _brows(brush, level)
    elif scale == "arousal":
        _stirring(brush, (level + 1) / 2)
    return brush.finish()


def _body(brush: Brush) -> None:
    for side in (-1, 1):
        brush.stroke([(side * 0.18, 0.5), (side * 0.2, 0.86), (side * 0.3, 0.86)], 0.2, SUIT)
        brush.stroke([(side * 0.36, 0.02), (side * 0.58, 0.2), (side * 0.62, 0.48)], 0.16, SUIT)
    brush.box(CHEST, (0.8, 0.74), SUIT, 0.16)
    brush.box((0, -0.53), (1.04, 0.84), SKIN, 0.3)


def _eyes(brush: Brush, wakefulness: float) -> None:
    for x in (-0.2, 0.2):
        if wakefulness <= -1:
            brush.stroke([(x - 0.08, -0.61), (x, -0.57), (x + 0.08, -0.61)], 0.035, BACKGROUND)
        else:
            brush.oval((x, -0.6), (0.12 + 0.05 * max(wakefulness, 0), 0.13 + 0.13 * wakefulness), BACKGROUND)


def _mouth(brush: Brush, joy: float) -> None:
    across = [step / 6 for step in range(-6, 7)]
    brush.stroke([(x * (0.18 + 0.08 * abs(joy)), -0.33 + 0.16 * joy * (0.5 - x * x)) for x in across], 0.05, BACKGROUND)


def _brows(brush: Brush, joy: float) -> None:
    worry, lift = max(-joy, 0), 0.04 * max(joy, 0)
    for side in (-1, 1):
        inner, outer = (side * 0.11, -0.75 - 0.07 * worry - lift), (side * 0.3, -0.75 + 0.04 * worry - lift / 2)
        brush.stroke([inner, (side * 0.2, -0.755 - 0.01 * worry - 1.5 * lift), outer], 0.035, BACKGROUND)


def _stirring(brush: Brush, strength: float) -> None:
    """A dot in the chest that grows into a burst, with the whole figure trembling."""
    radius = 0.06 + 0.44 * strength
    burst = star(10, radius, radius * (1 - 0.55 * strength**0.5), CHEST)
    brush.stroke([*burst, burst[0]], 0.04, BACKGROUND)
    brush.shape(burst, ORANGE)
    for spark in range(round(strength * 4) - 1):
        for side in (-1, 1):
            ends = [polar(length, -0.7 + 0.4 * spark, (0, -0.45)) for length in (0.68, 0.86)]
            brush.stroke([(side * x, y) for x, y in ends], 0.04, ORANGE)
