"""Drawing in units that do not depend on the screen: 1600 by 900, origin at the top left, letterboxed."""

import os
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")

import pygame

Point = tuple[float, float]
Colour = tuple[int, int, int]

WIDTH, HEIGHT = 1600, 900
CENTRE = (WIDTH / 2, HEIGHT / 2)

# Okabe and Ito's hues, which stay apart for colour-blind eyes.
BACKGROUND = (14, 17, 22)
INK = (230, 233, 238)
MUTED = (140, 149, 163)
FAINT = (48, 55, 66)
BLUE = (86, 180, 233)
ORANGE = (230, 159, 0)
GREEN = (0, 178, 130)
RED = (226, 104, 30)
YELLOW = (240, 228, 66)


@lru_cache(maxsize=32)
def _font(pixels: int) -> pygame.font.Font:
    pygame.font.init()
    return pygame.font.Font(None, pixels)


@lru_cache(maxsize=256)
def _rendered(text: str, pixels: int, colour: Colour) -> pygame.Surface:
    return _font(pixels).render(text.replace("\0", ""), True, colour)


class Canvas:
    """`surface` is the pygame surface, for whatever these methods cannot draw."""

    def __init__(self, surface: pygame.Surface) -> None:
        self.surface = surface
        width, height = surface.get_size()
        self.scale = min(width / WIDTH, height / HEIGHT)
        self._origin = ((width - WIDTH * self.scale) / 2, (height - HEIGHT * self.scale) / 2)

    def to_pixels(self, point: Point) -> tuple[int, int]:
        return round(self._origin[0] + point[0] * self.scale), round(self._origin[1] + point[1] * self.scale)

    def from_pixels(self, pixel: Point) -> Point:
        return (pixel[0] - self._origin[0]) / self.scale, (pixel[1] - self._origin[1]) / self.scale

    def pixels(self, length: float) -> int:
        return max(round(length * self.scale), 1) if length else 0

    def text(self, text: str, at: Point, size: float = 48, colour: Colour = INK, anchor: str = "center") -> None:
        """`anchor` is a point of a pygame Rect, such as "center" or "midleft"."""
        image = _rendered(text, self.pixels(size), colour)
        self.surface.blit(image, image.get_rect(**{anchor: self.to_pixels(at)}))

    def rect(self, centre: Point, size: Point, colour: Colour, outline: float = 0, rounding: float = 0) -> None:
        left, top = self.to_pixels((centre[0] - size[0] / 2, centre[1] - size[1] / 2))
        right, bottom = self.to_pixels((centre[0] + size[0] / 2, centre[1] + size[1] / 2))
        box = (left, top, right - left, bottom - top)
        pygame.draw.rect(self.surface, colour, box, self.pixels(outline), self.pixels(rounding))

    def circle(self, centre: Point, radius: float, colour: Colour, outline: float = 0) -> None:
        pygame.draw.circle(self.surface, colour, self.to_pixels(centre), self.pixels(radius), self.pixels(outline))

    def line(self, start: Point, end: Point, colour: Colour, width: float = 4) -> None:
        pygame.draw.line(self.surface, colour, self.to_pixels(start), self.to_pixels(end), self.pixels(width))

    def polygon(self, points: Sequence[Point], colour: Colour, outline: float = 0) -> None:
        corners = [self.to_pixels(point) for point in points]
        pygame.draw.polygon(self.surface, colour, corners, self.pixels(outline))
        if not outline:
            pygame.draw.aalines(self.surface, colour, True, corners)

    def cross(self, centre: Point = CENTRE, size: float = 56, colour: Colour = INK) -> None:
        self.rect(centre, (size, size / 9), colour)
        self.rect(centre, (size / 9, size), colour)

    def wrap(self, text: str, size: float, width: float) -> list[str]:
        font, lines = _font(self.pixels(size)), [""]
        for word in text.split():
            longer = f"{lines[-1]} {word}".strip()
            if lines[-1] and font.size(longer)[0] > self.pixels(width):
                lines.append(word)
            else:
                lines[-1] = longer
        return lines

    def message(self, message: dict[str, Any]) -> None:
        """A title and paragraphs, as `Paradigm.instruct` shows them."""
        paragraphs = [self.wrap(paragraph, 46, 1200) for paragraph in message["paragraphs"]]
        y = (HEIGHT - sum(50 * len(lines) + 26 for lines in paragraphs) - 110) / 2
        self.text(message["title"], (WIDTH / 2, y), 84, BLUE)
        y += 110
        for lines in paragraphs:
            for line in lines:
                self.text(line, (WIDTH / 2, y), 46)
                y += 50
            y += 26
        if message["waiting"]:
            self.text("Press the space bar to go on", (WIDTH / 2, HEIGHT - 60), 38, MUTED)
