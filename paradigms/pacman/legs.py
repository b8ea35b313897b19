"""The ways of a fish that swims by itself, each from one fork to the next."""

from collections import Counter
from typing import NamedTuple

from .maze import STEPS, Cell, Maze, opposite

# A junction that comes sooner leaves no room to rest, so there the fish makes for food by itself.
SHORTEST_LEG = 10
# A ring has no junction, so its legs just end.
LONGEST_LEG = 80


class Leg(NamedTuple):
    """`places` run on through a tunnel, past the maze's edge, so that the picture never jumps.

    `heading` is the last step's. `onward` has the headings of L and R, and is empty if there is no fork at the end.
    """

    places: list[Cell]
    heading: int
    onward: tuple[int, ...]


def cell_at(maze: Maze, place: Cell) -> Cell:
    return place[0] % maze.width, place[1] % maze.height


class LegPlanner:
    """Plans legs for the pellets that are left."""

    def __init__(self, maze: Maze, pellets: set[Cell]) -> None:
        self._maze = maze
        self._to_food = maze.steps_downstream(pellets)

    def steps_to_food(self, place: Cell) -> int:
        return self._to_food.get(cell_at(self._maze, place), len(self._maze.exits))

    def leg(self, place: Cell, heading: int | None = None) -> Leg:
        """From `place`, with a first step along `heading`, or else the best."""
        places, visits = [place], Counter([cell_at(self._maze, place)])
        heading = self._ways(place, None, visits)[0] if heading is None else heading
        while True:
            places.append(place := (place[0] + STEPS[heading][0], place[1] + STEPS[heading][1]))
            visits[cell_at(self._maze, place)] += 1
            ways = self._ways(place, heading, visits)
            if len(ways) > 1 and len(places) > SHORTEST_LEG:
                # L is further left on the screen than R, or else above it.
                return Leg(places, heading, tuple(sorted(ways[:2], key=STEPS.__getitem__)))
            if len(places) > LONGEST_LEG and len(ways) == 1:
                return Leg(places, heading, ())
            heading = ways[0]

    def following(self, leg: Leg) -> list[Leg]:
        """L and R, or the only way on."""
        return [
            self.leg(leg.places[-1], way) for way in leg.onward or self._ways(leg.places[-1], leg.heading, Counter())
        ]

    def _ways(self, place: Cell, heading: int | None, visits: Counter[Cell]) -> list[int]:
        """The best first. Only a dead end offers the way back."""
        cell = cell_at(self._maze, place)
        exits, ways = self._maze.exits[cell], self._maze.open_ways(cell)
        onward = [way for way in ways if heading is None or way != opposite(heading)] or ways
        return sorted(onward, key=lambda way: (visits[exits[way]], self.steps_to_food(exits[way]), way != heading))
