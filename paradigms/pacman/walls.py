"""The maze's picture, painted once for each size."""

from functools import lru_cache

import pygame

from bcidesk.stage.canvas import BACKGROUND, Colour

from .brush import blend
from .maze import WALL, Maze

THEMES = ((44, 186, 178), (226, 122, 150), (104, 156, 240), (168, 196, 96))
OVERSAMPLING = 2


@lru_cache(maxsize=4)
def wall_picture(maze: Maze, cell: int, theme: int) -> pygame.Surface:
    """`cell` is the size of a cell in pixels."""
    colour, large = THEMES[theme % len(THEMES)], cell * OVERSAMPLING
    surface = pygame.Surface((maze.width * large, maze.height * large), depth=32)
    surface.fill(BACKGROUND)
    for thickness, shade in ((0.7, 0.88), (0.56, 0.0), (0.44, 0.6), (0.2, 0.72)):
        _paint_layer(surface, maze, large, thickness, blend(colour, BACKGROUND, shade))
    den = ((maze.den[0] + 0.5) * large, (maze.den[1] + 0.5) * large)
    for radius in (0.42, 0.26):
        pygame.draw.circle(surface, blend(colour, BACKGROUND, 0.6), den, radius * large, max(large // 20, 1))
    return pygame.transform.smoothscale(surface, (maze.width * cell, maze.height * cell))


def _paint_layer(surface: pygame.Surface, maze: Maze, cell: int, thickness: float, colour: Colour) -> None:
    """Every run of one or two wall cells each way becomes a rounded box, and together they make one shape."""
    margin = round(cell * (1 - thickness) / 2)
    for y in range(maze.height):
        for x in range(maze.width):
            for across, down in _boxes(maze, x, y):
                box = pygame.Rect(x * cell, y * cell, across * cell, down * cell).inflate(-2 * margin, -2 * margin)
                pygame.draw.rect(surface, colour, box, border_radius=cell // 2 - margin)


def _boxes(maze: Maze, x: int, y: int) -> list[tuple[int, int]]:
    def solid(across: int, down: int) -> bool:
        return "".join(row[x : x + across] for row in maze.rows[y : y + down]) == WALL * across * down

    return [(2, 2)] if solid(2, 2) else [size for size in ((1, 1), (2, 1), (1, 2)) if solid(*size)]
