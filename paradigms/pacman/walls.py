"""The maze's picture, painted once for each size."""

import math
import zlib
from functools import lru_cache

import pygame

from bcidesk.stage.canvas import BACKGROUND, Colour

from ..common.brush import Brush, blend, polar
from .maze import FLOOR, WALL, Cell, Maze
from .maze_file import SYMBOLS

THEMES = ((44, 186, 178), (226, 122, 150), (104, 156, 240), (168, 196, 96))
OVERSAMPLING = 2

Rows = tuple[str, ...]
# The thickness of each coat of paint, and how far it fades into the background.
Layers = tuple[tuple[float, float], ...]
LAYERS: Layers = ((0.7, 0.88), (0.56, 0.0), (0.44, 0.6), (0.2, 0.72))
# Walls that move are darker, so that they draw the eye less.
DIM_LAYERS: Layers = ((0.7, 0.92), (0.56, 0.4), (0.44, 0.74), (0.2, 0.85))
SOLID = WALL * 9
GROWTHS, RARITY = 3, 23
_OUTLINE = str.maketrans(dict.fromkeys(SYMBOLS.replace(WALL, ""), FLOOR))


@lru_cache(maxsize=4)
def wall_picture(maze: Maze, cell: int, theme: int) -> pygame.Surface:
    """`cell` is the size of a cell in pixels."""
    colour, large = THEMES[theme % len(THEMES)], cell * OVERSAMPLING
    surface = _paint_walls(maze.rows, large, colour, LAYERS)
    den = ((maze.den[0] + 0.5) * large, (maze.den[1] + 0.5) * large)
    for radius in (0.42, 0.26):
        pygame.draw.circle(surface, blend(colour, BACKGROUND, 0.6), den, radius * large, max(large // 20, 1))
    return pygame.transform.smoothscale(surface, (maze.width * cell, maze.height * cell))


def wall_tile(around: str, size: int, theme: int, cell: Cell) -> pygame.Surface:
    """One cell of a maze that moves, given the nine symbols around it. Things grow here and there on solid rock."""
    growth = zlib.crc32(bytes(cell)) % RARITY if around == SOLID else RARITY
    return _tile(around.translate(_OUTLINE), size, theme % len(THEMES), min(growth, GROWTHS))


@lru_cache(maxsize=512)
def _tile(around: str, size: int, theme: int, growth: int) -> pygame.Surface:
    large = size * OVERSAMPLING
    surface = _paint_walls((around[:3], around[3:6], around[6:]), large, THEMES[theme], DIM_LAYERS)
    tile = pygame.transform.smoothscale(surface.subsurface((large, large, large, large)), (size, size))
    if growth < GROWTHS:
        tile.blit(_growth(size, growth, blend(THEMES[(theme + growth) % len(THEMES)], BACKGROUND, 0.62)), (0, 0))
    return tile


def _growth(size: int, kind: int, colour: Colour) -> pygame.Surface:
    """Weed, a shell or bubbles."""
    brush = Brush(size)
    for side in (-1, 0, 1):
        if kind == 0:
            joints = range(8 - 2 * abs(side))
            brush.stroke([(0.4 * side + 0.1 * math.sin(1.2 * j + side), 0.8 - 0.22 * j) for j in joints], 0.14, colour)
        elif kind == 1:
            for rib in (side, side + 0.5)[: 2 - max(side, 0)]:
                brush.stroke([(0, 0.55), polar(1.0, 0.7 * rib - math.pi / 2, (0, 0.55))], 0.24, colour)
        else:
            brush.disc((0.4 * side * side - 0.2, 0.5 * side), 0.17 - 0.05 * side, colour)
    return brush.finish()


def _paint_walls(rows: Rows, cell: int, colour: Colour, layers: Layers) -> pygame.Surface:
    surface = pygame.Surface((len(rows[0]) * cell, len(rows) * cell), depth=32)
    surface.fill(BACKGROUND)
    for thickness, shade in layers:
        _paint_layer(surface, rows, cell, thickness, blend(colour, BACKGROUND, shade))
    return surface


def _paint_layer(surface: pygame.Surface, rows: Rows, cell: int, thickness: float, colour: Colour) -> None:
    """Every run of one or two wall cells each way becomes a rounded box, and together they make one shape."""
    margin = round(cell * (1 - thickness) / 2)
    for y in range(len(rows)):
        for x in range(len(rows[0])):
            for across, down in _boxes(rows, x, y):
                box = pygame.Rect(x * cell, y * cell, across * cell, down * cell).inflate(-2 * margin, -2 * margin)
                pygame.draw.rect(surface, colour, box, border_radius=cell // 2 - margin)


def _boxes(rows: Rows, x: int, y: int) -> list[tuple[int, int]]:
    def solid(across: int, down: int) -> bool:
        return "".join(row[x : x + across] for row in rows[y : y + down]) == WALL * across * down

    return [(2, 2)] if solid(2, 2) else [size for size in ((1, 1), (2, 1), (1, 2)) if solid(*size)]
