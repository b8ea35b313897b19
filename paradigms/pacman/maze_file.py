"""Reads the shipped mazes and the user's own."""

import unicodedata
from contextlib import suppress
from pathlib import Path

from bcidesk.errors import BcideskError
from bcidesk.folders import resource
from bcidesk.storage.text import read_text

from .maze import CURRENTS, DEN, FLOOR, PELLET, POWER_PELLET, START, WALL, Cell, Maze

FOR_KEYS, FOR_IMAGERY = ("lagoon", "reef", "harbour", "trench"), ("atoll", "cove", "kelp")
SHIPPED = FOR_KEYS + FOR_IMAGERY
SMALLEST, WIDEST, TALLEST = 3, 49, 31
LARGEST_FILE = 64_000
COMMENT = ";"
SYMBOLS = WALL + PELLET + POWER_PELLET + FLOOR + START + DEN + CURRENTS
# Either case will do, a space is floor, and word processors turn hyphens into dashes.
SPELLINGS = str.maketrans({"O": POWER_PELLET, "p": START, "g": DEN, "V": "v", " ": FLOOR, "–": FLOOR, "—": FLOOR * 2})

Line = tuple[int, str]


def load_mazes(choice: str, usual: tuple[str, ...] = FOR_KEYS, folder: Path = Path()) -> list[Maze]:
    """The `usual` mazes for an empty `choice`, else the one with that name or path, first from `folder`."""
    choice = choice.strip().strip('"')
    if not choice:
        return [maze for name in usual for maze in load_mazes(name)]
    path = _find(choice, folder)
    text = read_text(path, LARGEST_FILE)
    try:
        return [parse_maze(text)]
    except ValueError as problem:
        raise BcideskError(f"The maze {path} cannot be played: {problem}.") from None


def _find(choice: str, folder: Path) -> Path:
    if choice.lower() in SHIPPED:
        return resource("mazes", f"{choice.lower()}.txt")
    with suppress(OSError, RuntimeError):
        for start in (folder, Path()):
            if (path := start / Path(choice).expanduser()).is_file():
                return path
    raise BcideskError(f"There is no maze {choice}. Give the path of a maze file, or one of {', '.join(SHIPPED)}.")


def parse_maze(text: str) -> Maze:
    """Raises ValueError with the cause and the remedy."""
    lines = _drawn_lines(text)
    _check_symbols(lines)
    _check_shape(lines)
    _check_contents("".join(row for _, row in lines))
    maze = Maze(tuple(row for _, row in lines))
    _check_reach(maze, lines)
    _check_currents(maze, lines)
    return maze


def _drawn_lines(text: str) -> list[Line]:
    # NFKC undoes an editor's ellipses and no-break spaces.
    lines = (line.partition(COMMENT)[0].strip() for line in unicodedata.normalize("NFKC", text).splitlines())
    return [(number, line.translate(SPELLINGS)) for number, line in enumerate(lines, 1) if line]


def _check_symbols(lines: list[Line]) -> None:
    for number, row in lines:
        if stray := next((symbol for symbol in row if symbol not in SYMBOLS), None):
            raise ValueError(f"line {number} has {stray!r}; draw with {' '.join(SYMBOLS)} and start comments with ;")


def _check_shape(lines: list[Line]) -> None:
    width = len(lines[0][1]) if lines else 0
    if not (SMALLEST <= width <= WIDEST and SMALLEST <= len(lines) <= TALLEST):
        limits = f"{SMALLEST} to {WIDEST} wide and {SMALLEST} to {TALLEST} high"
        raise ValueError(f"it is {width} by {len(lines)} cells; make it {limits}")
    for number, row in lines:
        if len(row) != width:
            remedy = f"make them equal, and write floor at the edge as {FLOOR}"
            raise ValueError(f"line {number} has {len(row)} cells and line {lines[0][0]} has {width}; {remedy}")


def _check_contents(symbols: str) -> None:
    for symbol, who in ((START, "the player starts"), (DEN, "the ghosts start")):
        if symbols.count(symbol) != 1:
            raise ValueError(f"it has {symbols.count(symbol)} of {symbol}; put exactly one where {who}")
    if PELLET not in symbols and POWER_PELLET not in symbols:
        raise ValueError(f"it has no pellets; draw some with {PELLET}")


def _check_reach(maze: Maze, lines: list[Line]) -> None:
    reached = maze.distances(maze.start)
    cut_off: list[Cell] = [cell for cell in (*maze.pellets, maze.den) if cell not in reached]
    if cut_off:
        x, y = cut_off[0]
        raise ValueError(f"the player cannot reach cell {x + 1} of line {lines[y][0]}; open a way or wall it up")


def _check_currents(maze: Maze, lines: list[Line]) -> None:
    """Every cell must lead back to the start, and the start to every pellet."""
    homeward = maze.steps_downstream([maze.start])
    trapped = [cell for cell in maze.distances(maze.start) if cell not in homeward]
    reached, frontier = {maze.start}, {maze.start}
    while frontier := {maze.exits[cell][way] for cell in frontier for way in maze.open_ways(cell)} - reached:
        reached |= frontier
    for cells, fault in ((trapped, "no way out of"), (sorted(set(maze.pellets) - reached), "no way to")):
        if cells:
            x, y = cells[0]
            raise ValueError(f"the currents leave {fault} cell {x + 1} of line {lines[y][0]}; turn one round")
