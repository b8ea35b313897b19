"""A maze as a graph of cells."""

from collections import deque
from collections.abc import Iterable
from functools import lru_cache

Cell = tuple[int, int]

WALL, PELLET, POWER_PELLET, FLOOR, START, DEN = "#", ".", "o", "-", "P", "G"
# Headings count clockwise from east, so that a turn is an addition.
STEPS = ((1, 0), (0, 1), (-1, 0), (0, -1))
# Floor that a fish steered by imagery can swim only one way, by heading.
CURRENTS = ">v<^"
TURNS = {"left": -1, "right": 1}


def turned(heading: int, side: str) -> int:
    return (heading + TURNS[side]) % 4


def opposite(heading: int) -> int:
    return (heading + 2) % 4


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
        self._around = {cell: list(exits.values()) for cell, exits in self.exits.items()}
        self._upstream: dict[Cell, list[Cell]] = {cell: [] for cell in self.exits}
        for cell, exits in self.exits.items():
            for way in self.open_ways(cell):
                self._upstream[exits[way]].append(cell)
        self._distances: dict[Cell, dict[Cell, int]] = {}

    def cells(self, symbols: str) -> list[Cell]:
        return [cell for cell, symbol in self.symbols.items() if symbol in symbols]

    def distances(self, target: Cell) -> dict[Cell, int]:
        """The steps to `target` from every cell that can reach it."""
        if target not in self._distances:
            self._distances[target] = self._flood([target], self._around)
        return self._distances[target]

    def ways_on(self, cell: Cell, heading: int) -> list[int]:
        """Headings from left to right. Only a dead end offers the way back."""
        ways = (turned(heading, "left"), heading, turned(heading, "right"))
        return [way for way in ways if way in self.exits[cell]] or [opposite(heading)]

    def open_ways(self, cell: Cell) -> list[int]:
        """The headings that go against no current."""
        return [
            way
            for way, onward in self.exits[cell].items()
            if CURRENTS[opposite(way)] not in (self.symbols[cell], self.symbols[onward])
        ]

    def steps_downstream(self, targets: Iterable[Cell]) -> dict[Cell, int]:
        """The steps to the nearest of `targets`, from every cell from which the currents allow it."""
        return self._flood(targets, self._upstream)

    def pack(self, pellets: set[Cell]) -> str:
        """The remaining pellets as hexadecimal bits, which keeps the recorded scene small."""
        return f"{sum(map(self._bits.__getitem__, pellets)):x}"

    def unpack(self, packed: str) -> set[Cell]:
        bits = int(packed, 16)
        return {cell for cell, bit in self._bits.items() if bits & bit}

    def _exits_of(self, cell: Cell) -> dict[int, Cell]:
        around = (((cell[0] + dx) % self.width, (cell[1] + dy) % self.height) for dx, dy in STEPS)
        return {heading: neighbour for heading, neighbour in enumerate(around) if neighbour in self.symbols}

    @staticmethod
    def _flood(origins: Iterable[Cell], neighbours: dict[Cell, list[Cell]]) -> dict[Cell, int]:
        steps = dict.fromkeys(origins, 0)
        queue = deque(steps)
        while queue:
            cell = queue.popleft()
            for neighbour in neighbours[cell]:
                if neighbour not in steps:
                    steps[neighbour] = steps[cell] + 1
                    queue.append(neighbour)
        return steps


@lru_cache(maxsize=8)
def maze_of(rows: tuple[str, ...]) -> Maze:
    return Maze(rows)
