"""Smooth little pictures: painted large, shrunk once and then only copied."""

import math
from collections.abc import Sequence
from itertools import pairwise

import pygame

from bcidesk.stage.canvas import Colour, Point

OVERSAMPLING = 3
Paint = Colour | tuple[int, int, int, int]
ERASER = (0, 0, 0, 0)


def blend(colour: Colour, other: Colour, share: float) -> Colour:
    red, green, blue = (round(a + (b - a) * share) for a, b in zip(colour, other, strict=True))
    return red, green, blue


def polar(radius: float, angle: float, centre: Point = (0, 0)) -> Point:
    return centre[0] + radius * math.cos(angle), centre[1] + radius * math.sin(angle)


def star(spikes: int, outer: float, inner: float, centre: Point = (0, 0)) -> list[Point]:
    corners = range(2 * spikes)
    return [polar(inner if corner % 2 else outer, math.pi * (corner / spikes - 0.5), centre) for corner in corners]


class Brush:
    """Paints a square of `pixels`, in coordinates from -1 to 1 times `zoom`."""

    def __init__(self, pixels: int, zoom: float = 1.0) -> None:
        self._pixels = pixels
        self._half = pixels * OVERSAMPLING / 2
        self._unit = self._half * zoom
        self._surface = pygame.Surface((pixels * OVERSAMPLING,) * 2, pygame.SRCALPHA)

    def disc(self, centre: Point, radius: float, paint: Paint) -> None:
        pygame.draw.circle(self._surface, paint, self._at(centre), radius * self._unit)

    def oval(self, centre: Point, size: Point, paint: Paint) -> None:
        pygame.draw.ellipse(self._surface, paint, self._box(centre, size))

    def box(self, centre: Point, size: Point, paint: Paint, rounding: float) -> None:
        pygame.draw.rect(self._surface, paint, self._box(centre, size), border_radius=round(rounding * self._unit))

    def shape(self, corners: Sequence[Point], paint: Paint) -> None:
        pygame.draw.polygon(self._surface, paint, [self._at(corner) for corner in corners])

    def stroke(self, points: Sequence[Point], width: float, paint: Paint) -> None:
        """A line with round ends and joints."""
        for start, end in pairwise(points):
            across = math.atan2(end[1] - start[1], end[0] - start[0]) + math.pi / 2
            edges = ((1, start), (1, end), (-1, end), (-1, start))
            self.shape([polar(sign * width / 2, across, point) for sign, point in edges], paint)
        for point in points:
            self.disc(point, width / 2, paint)

    def glow(self, centre: Point, radius: float, colour: Colour) -> None:
        for ring in range(12):
            self.disc(centre, radius * (1 - ring / 16), (*colour, 4 + ring * ring))

    def finish(self) -> pygame.Surface:
        return pygame.transform.smoothscale(self._surface, (self._pixels, self._pixels))

    def _at(self, point: Point) -> Point:
        return self._half + point[0] * self._unit, self._half + point[1] * self._unit

    def _box(self, centre: Point, size: Point) -> pygame.Rect:
        corner = self._at((centre[0] - size[0] / 2, centre[1] - size[1] / 2))
        return pygame.Rect(corner, (size[0] * self._unit, size[1] * self._unit))


def stamp(surface: pygame.Surface, picture: pygame.Surface, centre: Point) -> None:
    surface.blit(picture, picture.get_rect(center=(round(centre[0]), round(centre[1]))))
