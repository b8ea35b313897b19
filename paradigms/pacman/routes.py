"""How the simulated player reads the board and picks a way."""

import heapq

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
        frontier, cost = {(ghost.ahead, ghost.heading)}, DANGER_COST
        for _ in range(steps):
            for here, _heading in frontier:
                self._danger[here] = max(self._danger.get(here, 0), cost)
            exits = self.maze.exits
            frontier = {(exits[here][way], way) for here, came in frontier for way in self.maze.ways_on(here, came)}
            cost *= 0.85
