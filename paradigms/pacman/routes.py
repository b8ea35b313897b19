"""How the simulated player with keys reads the board and picks a way."""

import heapq
from functools import lru_cache

from bcidesk.stage.paradigm import Scene

from .ghosts import ASLEEP, HUNTING, SCARED
from .maze import Cell, Maze, maze_of
from .movers import Mover

DANGER_COST = 40.0


def maze_in(scene: Scene) -> Maze:
    return maze_of(tuple(scene["maze"]))


class Board:
    """What there is to eat, and which cells a ghost may reach within `foresight` steps."""

    def __init__(self, scene: Scene, foresight: int) -> None:
        self.maze = maze_in(scene)
        self.food = self.maze.unpack(scene["pellets"])
        self._danger: dict[Cell, float] = {}
        for pose, mood in zip(scene["ghosts"], scene["moods"], strict=True):
            ghost = Mover(self.maze, self.maze.den)
            ghost.take_pose(pose)
            if mood == SCARED and not scene["fading"]:
                self.food.add(ghost.ahead)
            elif mood in (HUNTING, SCARED):
                self._fear(ghost, foresight)
            elif mood == ASLEEP:
                self._danger[ghost.cell] = DANGER_COST / 4

    def best_way(self, cell: Cell, reluctance: dict[int, float]) -> int | None:
        """Of the headings in `reluctance`, each with its extra cost, the cheapest way from `cell` to food."""
        exits, danger = self.maze.exits, self._danger
        queue = sorted(
            (cost + danger.get(exits[cell][way], 0), exits[cell][way], way) for way, cost in reluctance.items()
        )
        seen = {cell}
        while queue:
            cost, here, way = heapq.heappop(queue)
            if here in self.food:
                return way
            if here not in seen:
                seen.add(here)
                for onward in exits[here].values():
                    if onward not in seen:
                        heapq.heappush(queue, (cost + 1 + danger.get(onward, 0), onward, way))
        return None

    def _fear(self, ghost: Mover, steps: int) -> None:
        for cell, cost in _threat(self.maze, ghost.ahead, ghost.heading, steps).items():
            if cost > self._danger.get(cell, 0):
                self._danger[cell] = cost


@lru_cache(maxsize=2048)
def _threat(maze: Maze, cell: Cell, heading: int, steps: int) -> dict[Cell, float]:
    """The cost of each cell that a ghost may reach, which is higher the sooner it may."""
    costs: dict[Cell, float] = {}
    frontier = {(cell, heading)}
    for step in range(steps):
        costs = {here: DANGER_COST * 0.85**step for here, _ in frontier} | costs
        frontier = {(maze.exits[here][way], way) for here, came in frontier for way in maze.ways_on(here, came)}
    return costs
