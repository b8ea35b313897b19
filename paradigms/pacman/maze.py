"""A maze as a graph of cells."""

from collections import deque
from functools import lru_cache
from typing import NamedTuple

Cell = tuple[int, int]

WALL, PELLET, POWER_PELLET, FLOOR, START, DEN = "#", ".", "o", "-", "P", "G"
# Headings count clockwise from east, so that a turn is an addition.
STEPS = ((1, 0), (0, 1), (-1, 0), (0, -1))
TURNS = {"left": -1, "right": 1}


def turned(heading: int, side: str) -> int:
    return (heading + TURNS[side]) % 4


def opposite(heading: int) -> int:
    return (heading + 2) % 4


class Fork(NamedTuple):
    """A junction, with the headings of its leftmost and rightmost ways on."""

    cell: Cell
    left: int
    right: int


class Maze:
    """Opposite edges are joined, so an opening in both makes a tunnel."""

    def __init__(self, rows: tuple[str, ...]) -> None:
        self.rows = rows
        self.width, self.height = len(rows[0]), len(rows)
        self.symbols = {(x, y): symbol for y, row in enumerate(rows) for x, symbol in enumerate(row) if symbol != WALL}
        self.exits = {cell: self._exits_of(cell) for cell in self.symbols}
        self.pellets = self.cells(PELLET + POWER_PELLET)
        self._bits = {cell: 1 << index for index, cell in enumerate(self.pellets)}
        self.power_pellets = self.cells(POWER_PELLET)
        self.start, self.den = self.cells(START)[0], self.cells(DEN)[0]
        self._distances: dict[Cell, dict[Cell, int]] = {}

    def cells(self, symbols: str) -> list[Cell]:
        return [cell for cell, symbol in self.symbols.items() if symbol in symbols]

    def distances(self, target: Cell) -> dict[Cell, int]:
        """The steps to `target` from every cell that can reach it."""
        if target not in self._distances:
            self._distances[target] = self._flood(target)
        return self._distances[target]

    def ways_on(self, cell: Cell, heading: int) -> list[int]:
        """Headings from left to right. Only a dead end offers the way back."""
        ways = (turned(heading, "left"), heading, turned(heading, "right"))
        return [way for way in ways if way in self.exits[cell]] or [opposite(heading)]

    def corridor(self, cell: Cell, heading: int) -> tuple[list[Cell], Fork | None]:
        """For someone arriving in `cell`, the cells from there to the first junction. A ring has no junction."""
        cells = [cell]
        for _ in range(2 * len(self.exits)):
            ways = self.ways_on(cell, heading)
            if len(ways) > 1:
                return cells, Fork(cell, ways[0], ways[-1])
            cell, heading = self.exits[cell][ways[0]], ways[0]
            cells.append(cell)
        return cells, None

    def leg(self, fork: Fork, way: int) -> tuple[list[Cell], Fork | None]:
        return self.corridor(self.exits[fork.cell][way], way)

    def pack(self, pellets: set[Cell]) -> str:
        """The remaining pellets as hexadecimal bits, which keeps the recorded scene small."""
        return f"{sum(map(self._bits.__getitem__, pellets)):x}"

    def unpack(self, packed: str) -> set[Cell]:
        bits = int(packed, 16)
        return {cell for cell, bit in self._bits.items() if bits & bit}

    def _exits_of(self, cell: Cell) -> dict[int, Cell]:
        around = (((cell[0] + dx) % self.width, (cell[1] + dy) % self.height) for dx, dy in STEPS)
        return {heading: neighbour for heading, neighbour in enumerate(around) if neighbour in self.symbols}

    def _flood(self, origin: Cell) -> dict[Cell, int]:
        steps, queue = {origin: 0}, deque([origin])
        while queue:
            cell = queue.popleft()
            for neighbour in self.exits[cell].values():
                if neighbour not in steps:
                    steps[neighbour] = steps[cell] + 1
                    queue.append(neighbour)
        return steps


@lru_cache(maxsize=8)
def maze_of(rows: tuple[str, ...]) -> Maze:
    return Maze(rows)
