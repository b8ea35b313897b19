"""The cast: a golden fish, ghostly jellyfish and things to eat. Each picture is painted once for each size."""

import math
from functools import lru_cache

import pygame

from bcidesk.stage.canvas import BACKGROUND, FAINT, INK, MUTED, Colour

from ..common.brush import ERASER, Brush, blend, polar, star
from .ghosts import ASLEEP, BEATEN, SCARED
from .maze import STEPS, Maze

POSES = 8
# The look of a scared ghost whose fright is wearing off.
FLASHING = "flashing"
GOLD, AMBER, CREAM = (255, 176, 46), (236, 116, 32), (255, 232, 178)
PEARL, SHEEN = (214, 240, 255), (112, 126, 190)
GHOST_COLOURS = ((244, 96, 108), (96, 214, 160), (206, 140, 250), (96, 190, 250))


@lru_cache(maxsize=256)
def fish(pixels: int, heading: int, pose: int) -> pygame.Surface:
    if heading:
        east = fish(pixels, 0, pose)
        return (
            pygame.transform.flip(east, True, False) if heading == 2 else pygame.transform.rotate(east, -90 * heading)
        )
    brush, beat = Brush(pixels), math.tau * pose / POSES
    wag, gape = 0.13 * math.sin(beat), 0.36 - 0.28 * math.cos(beat)
    brush.shape([(-0.35, 0), (-0.95, wag - 0.46), (-0.8, wag), (-0.95, wag + 0.46)], AMBER)
    brush.shape([(0.3, -0.48), (-0.1, -0.8), (-0.42, -0.7), (-0.3, -0.3)], AMBER)
    brush.oval((0.14, 0), (1.42, 1.14), GOLD)
    brush.oval((0.16, 0.29), (0.96, 0.52), CREAM)
    brush.stroke([(-0.2, -0.4), (-0.27, -0.2), (-0.28, 0)], 0.08, AMBER)
    brush.shape([(0.06, 0.1), (-0.32, 0.2 - wag), (-0.16, 0.44 - wag)], AMBER)
    hinge = (0.36, 0.1)
    brush.shape([hinge, polar(0.8, -gape, hinge), polar(0.8, gape, hinge)], ERASER)
    brush.disc((0.3, -0.24), 0.19, INK)
    brush.disc((0.35, -0.24), 0.105, BACKGROUND)
    return brush.finish()


@lru_cache(maxsize=1024)
def ghost(pixels: int, kind: int, mood: str, heading: int, pose: int) -> pygame.Surface:
    brush = Brush(pixels)
    if mood in (SCARED, FLASHING):
        _bubble(brush, INK if mood == SCARED else MUTED, pose)
        return brush.finish()
    if mood != BEATEN:
        colour = GHOST_COLOURS[kind]
        _jellyfish(brush, kind, blend(colour, BACKGROUND, 0.55) if mood == ASLEEP else colour, pose)
    _face(brush, mood, heading)
    return brush.finish()


def _bubble(brush: Brush, colour: Colour, pose: int) -> None:
    """An edible ghost is small, round, hollow and white, and every dangerous one is none of these."""
    radius = 0.56 + 0.02 * math.sin(math.tau * pose / POSES)
    brush.disc((0, 0), radius, colour)
    brush.disc((0, 0), radius - 0.09, BACKGROUND)
    for x in (-0.18, 0.18):
        brush.disc((x, -0.12), 0.075, colour)
    brush.stroke([(0.1 * step, 0.2 - 0.07 * (step % 2)) for step in range(-2, 3)], 0.06, colour)


def _jellyfish(brush: Brush, kind: int, colour: Colour, pose: int) -> None:
    beat, dark = math.tau * pose / POSES, blend(colour, BACKGROUND, 0.3)
    for arm in (-1.5, -0.5, 0.5, 1.5):
        trail = [(arm * 0.27 + 0.08 * math.sin(beat - 0.9 * joint + arm), 0.2 + 0.11 * joint) for joint in range(6)]
        brush.stroke(trail, 0.12, dark)
    _crest(brush, kind, dark)
    width = 0.66 + 0.03 * math.sin(beat)
    dome = [(width * math.cos(math.pi * step / 16), 0.1 - 0.74 * math.sin(math.pi * step / 16)) for step in range(17)]
    brush.shape(dome, colour)
    brush.stroke([(-width + 0.06, 0.14), (width - 0.06, 0.14)], 0.24, colour)
    brush.stroke([(-0.42, -0.32), (-0.32, -0.45), (-0.18, -0.52)], 0.07, blend(colour, INK, 0.65))


def _crest(brush: Brush, kind: int, colour: Colour) -> None:
    """Horns, bubbles, feelers or a crown tell the ghosts apart without colour."""
    for side in (-1, 1):
        if kind == 0:
            brush.shape([(side * 0.56, -0.25), (side * 0.62, -0.88), (side * 0.2, -0.55)], colour)
        elif kind == 1:
            brush.disc((side * 0.48, -0.56), 0.2, colour)
        elif kind == 2:
            brush.stroke([(side * 0.15, -0.55), (side * 0.32, -0.84)], 0.07, colour)
            brush.disc((side * 0.32, -0.84), 0.11, colour)
        else:
            brush.shape([(0, -0.5), (0, -0.95), (side * 0.17, -0.72), (side * 0.4, -0.88), (side * 0.34, -0.5)], colour)


def _face(brush: Brush, mood: str, heading: int) -> None:
    for x in (-0.24, 0.24):
        if mood == ASLEEP:
            brush.stroke([(x - 0.11, -0.12), (x, -0.06), (x + 0.11, -0.12)], 0.06, BACKGROUND)
        else:
            brush.disc((x, -0.12), 0.18, INK)
            brush.disc((x + 0.07 * STEPS[heading][0], -0.12 + 0.07 * STEPS[heading][1]), 0.1, BACKGROUND)


@lru_cache(maxsize=8)
def pellet(pixels: int) -> pygame.Surface:
    brush = Brush(pixels)
    brush.glow((0, 0), 1, CREAM)
    brush.disc((0, 0), 0.52, CREAM)
    return brush.finish()


@lru_cache(maxsize=32)
def pearl(pixels: int, pose: int) -> pygame.Surface:
    brush = Brush(pixels)
    brush.glow((0, 0), 0.84 + 0.14 * math.sin(math.tau * pose / POSES), PEARL)
    brush.disc((0, 0), 0.42, blend(PEARL, SHEEN, 0.3))
    brush.disc((-0.04, -0.04), 0.35, PEARL)
    brush.disc((-0.14, -0.15), 0.11, (255, 255, 255))
    return brush.finish()


@lru_cache(maxsize=4)
def starfish(pixels: int) -> pygame.Surface:
    brush, corners = Brush(pixels), star(5, 0.62, 0.26)
    brush.glow((0, 0), 1, GOLD)
    brush.shape(corners, AMBER)
    brush.stroke([*corners, corners[0]], 0.14, AMBER)
    for x, y in corners[::2]:
        brush.disc((x / 2, y / 2), 0.06, CREAM)
    return brush.finish()


@lru_cache(maxsize=32)
def arrow(pixels: int, heading: int) -> pygame.Surface:
    brush, corners = Brush(pixels), [(-0.3, -0.6), (0.35, 0), (-0.3, 0.6)]
    brush.stroke(corners, 0.66, BACKGROUND)
    brush.stroke(corners, 0.36, INK)
    return pygame.transform.rotate(brush.finish(), -90 * heading)


@lru_cache(maxsize=256)
def signpost(pixels: int, heading: int, colour: Colour) -> pygame.Surface:
    """A disc for a letter, with a point towards `heading`."""
    brush = Brush(pixels)
    brush.disc((0, 0), 0.62, colour)
    brush.shape([(0.38, -0.48), (1, 0), (0.38, 0.48)], colour)
    return pygame.transform.rotate(brush.finish(), -90 * heading)


@lru_cache(maxsize=8)
def current(pixels: int, heading: int) -> pygame.Surface:
    brush = Brush(pixels)
    for x in (-0.2, 0.2):
        brush.stroke([(x - 0.15, -0.3), (x + 0.15, 0), (x - 0.15, 0.3)], 0.12, blend(FAINT, MUTED, 0.4))
    return pygame.transform.rotate(brush.finish(), -90 * heading)


@lru_cache(maxsize=32)
def halo(pixels: int, colour: Colour) -> pygame.Surface:
    brush = Brush(pixels)
    brush.glow((0, 0), 1, colour)
    return brush.finish()


@lru_cache(maxsize=2)
def chart(maze: Maze, packed: str, cell: int, colour: Colour) -> pygame.Surface:
    """The whole maze in small, with a margin of one cell. Where pellets are left is bright."""
    surface, pellets = pygame.Surface((maze.width + 2, maze.height + 2), depth=32), maze.unpack(packed)
    surface.fill(BACKGROUND)
    full, empty = blend(CREAM, BACKGROUND, 0.35), blend(colour, BACKGROUND, 0.65)
    for x, y in maze.symbols:
        surface.set_at((x + 1, y + 1), full if (x, y) in pellets else empty)
    return pygame.transform.scale_by(surface, cell)
