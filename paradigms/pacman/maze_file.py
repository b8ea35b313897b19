"""Reads the shipped mazes and the user's own."""

import unicodedata
from contextlib import suppress
from pathlib import Path

from bcidesk.errors import BcideskError
from bcidesk.folders import resource
from bcidesk.storage.text import read_text

from .maze import DEN, FLOOR, PELLET, POWER_PELLET, START, WALL, Cell, Maze

SHIPPED = ("lagoon", "reef", "harbour", "trench")
SMALLEST, WIDEST, TALLEST = 3, 49, 31
LARGEST_FILE = 64_000
COMMENT = ";"
SYMBOLS = WALL + PELLET + POWER_PELLET + FLOOR + START + DEN
# Either case will do, a space is floor, and word processors turn hyphens into dashes.
SPELLINGS = str.maketrans({"O": POWER_PELLET, "p": START, "g": DEN, " ": FLOOR, "–": FLOOR, "—": FLOOR * 2})

Line = tuple[int, str]


def load_mazes(choice: str) -> list[Maze]:
    """All shipped mazes for an empty `choice`, else the one with that name or path."""
    choice = choice.strip().strip('"')
    if not choice:
        return [maze for name in SHIPPED for maze in load_mazes(name)]
    path = _find(choice)
    text = read_text(path, LARGEST_FILE)
    try:
        return [parse_maze(text)]
    except ValueError as problem:
        raise BcideskError(f"The maze {path} cannot be played: {problem}.") from None


def _find(choice: str) -> Path:
    if choice.lower() in SHIPPED:
        return resource("mazes", f"{choice.lower()}.txt")
    with suppress(OSError, RuntimeError):
        if (path := Path(choice).expanduser()).is_file():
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
