"""The ghosts and their habits."""

from collections.abc import Callable

import numpy as np

from .maze import Cell
from .movers import Mover

HUNTING, SCARED, BEATEN, ASLEEP = "hunting", "scared", "beaten", "asleep"
AMBUSH_LEAD = 5
GUARD_RANGE = 6
NAP_SECONDS = 3.0
# A ghost that woke right beside the hero would leave no time to react.
WAKING_GAP = 2

# Where a ghost makes for, given itself, the hero and the remaining pellets. None means anywhere.
Habit = Callable[[Mover, Mover, set[Cell]], Cell | None]


def chase(ghost: Mover, hero: Mover, pellets: set[Cell]) -> Cell | None:
    return hero.cell


def ambush(ghost: Mover, hero: Mover, pellets: set[Cell]) -> Cell | None:
    """Makes for where the hero will be."""
    cell, heading = hero.ahead, hero.heading
    for _ in range(AMBUSH_LEAD):
        ways = hero.maze.ways_on(cell, heading)
        heading = heading if heading in ways else ways[0]
        cell = hero.maze.exits[cell][heading]
    return cell


def guard(ghost: Mover, hero: Mover, pellets: set[Cell]) -> Cell | None:
    """Circles a power pellet until the hero comes near."""
    if ghost.maze.distances(hero.cell)[ghost.cell] <= GUARD_RANGE:
        return hero.cell
    return next((cell for cell in ghost.maze.power_pellets if cell in pellets), None)


def drift(ghost: Mover, hero: Mover, pellets: set[Cell]) -> Cell | None:
    return None


# In the order in which they wake. A game with fewer ghosts takes the first, so those are not the fiercest pair.
HABITS: tuple[Habit, ...] = (chase, drift, ambush, guard)


class Ghost(Mover):
    """Turns back only at a dead end or in fright. While not `keen` it roams, which gives the player a breather."""

    def __init__(self, kind: int, hero: Mover, pellets: set[Cell], rng: np.random.Generator) -> None:
        super().__init__(hero.maze, hero.maze.den)
        self.kind = kind
        self.mood = ASLEEP
        self.keen = False
        self._nap = NAP_SECONDS * kind
        self._hero, self._pellets, self._rng = hero, pellets, rng

    def step(self, seconds: float, speed: float) -> None:
        if self.mood != ASLEEP:
            self.travel(seconds * speed * {HUNTING: 1.0, SCARED: 0.6, BEATEN: 2.5}[self.mood])
            return
        self._nap -= seconds
        if self._nap <= 0 and self.gap_to(self._hero) >= WAKING_GAP:
            self.mood = HUNTING

    def scare(self) -> None:
        if self.mood == HUNTING:
            self.mood = SCARED
            self.reverse()

    def depart(self) -> bool:
        if self.mood == BEATEN and self.cell == self.maze.den:
            self.mood, self._nap = ASLEEP, NAP_SECONDS
            return False
        ways = list(self.maze.exits[self.cell]) if self.mood == BEATEN else self.maze.ways_on(self.cell, self.heading)
        self.heading = ways[0] if len(ways) == 1 else self._choose(ways)
        return True

    def _choose(self, ways: list[int]) -> int:
        target = self._target()
        if target is None:
            return ways[self._rng.integers(len(ways))]
        steps, exits = self.maze.distances(target), self.maze.exits[self.cell]
        return (max if self.mood == SCARED else min)(ways, key=lambda way: steps[exits[way]])

    def _target(self) -> Cell | None:
        if self.mood == BEATEN:
            return self.maze.den
        if self.mood == SCARED:
            return self._hero.cell
        return HABITS[self.kind](self, self._hero, self._pellets) if self.keen else None
