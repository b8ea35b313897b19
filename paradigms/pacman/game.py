"""The rules that both games share, and the game with keys. They know nothing of blocks, conditions or EEG."""

import numpy as np

from bcidesk.stage.paradigm import Scene

from .ghosts import BEATEN, HUNTING, SCARED, Ghost
from .maze import Cell, Maze
from .movers import KeyHero
from .settings import PacmanSettings

READY, PLAYING, CAUGHT, CLEARED, OVER = "ready", "playing", "caught", "cleared", "over"
HOLD_SECONDS = {READY: 1.5, CAUGHT: 1.2, CLEARED: 2.0, OVER: 2.5}
POINTS = {"pellet": 10, "power": 50, "ghost": 200, "star": 500}
POINTS_PER_LIFE = 10_000
MOST_LIVES = 9
TOUCH = 0.6
# Nobody jumps through a ghost after a stall.
LONGEST_STEP = 0.06
# These count the cells that the hero could have swum, so they suit any pace.
POWER_CELLS, POWER_WARNING_CELLS, STAR_CELLS = 36, 9, 50
WAVE_CELLS, ROAMING_CELLS = 110, 35
POPUP_SECONDS = 1.0


class Contest:
    """Score, lives and levels. After the last life the score and level start again, in the maze as it was left."""

    def __init__(self, mazes: list[Maze], settings: PacmanSettings, rng: np.random.Generator) -> None:
        self._mazes, self._settings, self._rng = mazes, settings, rng
        self.score, self.best, self.level, self.lives = 0, 0, 1, settings.lives
        self.cleared = 0
        self.clock = 0.0
        self._events: list[str] = []
        self._popup: list[int] | None = None
        self._popup_until = 0.0
        self._lay_maze()

    def step(self, seconds: float) -> list[str]:
        """Returns what happened: "pellet", "power", "ghost", "star", "life", "caught", "cleared" or "over"."""
        self._events = []
        self.clock += seconds
        if self.phase == PLAYING:
            self._play(seconds)
        else:
            self._sit_out(seconds)
        return self._events

    def resume(self) -> None:
        """After a break, give the player a moment to find their figure."""
        if self.phase in (READY, PLAYING):
            self._hold(READY)

    def scene(self) -> Scene:
        return {
            "maze": self._rows,
            "theme": self.cleared,
            "pellets": self._packed,
            "popup": self._popup if self.clock < self._popup_until else None,
            "phase": self.phase,
            "since": self._since,
            "clock": round(self.clock, 3),
            "score": self.score,
            "best": self.best,
            "level": self.level,
            "lives": self.lives,
        }

    def _line_up(self) -> None:
        """Put everybody at their start."""
        raise NotImplementedError

    def _recover(self) -> None:
        """Go on after losing a life."""
        self._line_up()

    def _play(self, seconds: float) -> None:
        raise NotImplementedError

    def _lay_maze(self) -> None:
        self.maze = self._mazes[self.cleared % len(self._mazes)]
        self.pellets = set(self.maze.pellets)
        self._rows, self._packed = list(self.maze.rows), self.maze.pack(self.pellets)
        self._line_up()

    def _hold(self, phase: str) -> None:
        self.phase, self._since, self._held = phase, round(self.clock, 3), HOLD_SECONDS[phase]

    def _sit_out(self, seconds: float) -> None:
        self._held -= seconds
        if self._held > 0:
            return
        if self.phase == READY:
            self.phase = PLAYING
        elif self.phase == CLEARED:
            self.cleared, self.level = self.cleared + 1, self.level + 1
            self._lay_maze()
        elif self.phase == OVER:
            self.score, self.level, self.lives = 0, 1, self._settings.lives
            self._recover()
        elif self.lives:
            self._recover()
        else:
            self._end_round(OVER)

    def _end_round(self, phase: str) -> None:
        self._events.append(phase)
        self._hold(phase)

    def _lose_life(self) -> None:
        self.lives -= 1
        self._end_round(CAUGHT)

    def _swallow(self, cell: Cell) -> str | None:
        """Says "power" or "pellet", if the cell held one."""
        if cell not in self.pellets:
            return None
        self.pellets.remove(cell)
        self._packed = self.maze.pack(self.pellets)
        food = "power" if cell in self.maze.power_pellets else "pellet"
        self._award(food)
        return food

    def _award(self, event: str, times: int = 1, shown_at: Cell | None = None) -> None:
        points = POINTS[event] * times
        self._events.append(event)
        if (self.score + points) // POINTS_PER_LIFE > self.score // POINTS_PER_LIFE and self.lives < MOST_LIVES:
            self.lives += 1
            self._events.append("life")
        self.score += points
        self.best = max(self.best, self.score)
        if shown_at:
            self._popup, self._popup_until = [*shown_at, points], self.clock + POPUP_SECONDS


class Game(Contest):
    """Played with two keys, while the ghosts hunt."""

    def scene(self) -> Scene:
        return super().scene() | {
            "hero": self.hero.pose(),
            "wanted": self.hero.wanted,
            "ghosts": [ghost.pose() for ghost in self.ghosts],
            "moods": [ghost.mood for ghost in self.ghosts],
            "fading": 0 < self._power < POWER_WARNING_CELLS,
            "star": self._star > 0,
            "pace": self._settings.speed,
        }

    def _line_up(self) -> None:
        self.hero = KeyHero(self.maze)
        self.ghosts = [Ghost(kind, self.hero, self.pellets, self._rng) for kind in range(self._settings.ghosts)]
        self._power = self._star = self._swum = 0.0
        self._streak = 0
        self._hold(READY)

    def _play(self, seconds: float) -> None:
        seconds = min(seconds, LONGEST_STEP)
        distance = seconds * self._settings.speed
        self._run_timers(distance)
        for cell in self.hero.travel(distance):
            self._eat(cell)
        if not self.pellets:
            self._end_round(CLEARED)
            return
        keen, speed = self._swum % WAVE_CELLS > ROAMING_CELLS, self._ghost_speed()
        for ghost in self.ghosts:
            ghost.keen = keen
            ghost.step(seconds, speed)
            if self.phase == PLAYING and ghost.mood in (HUNTING, SCARED) and ghost.gap_to(self.hero) < TOUCH:
                self._meet(ghost)

    def _ghost_speed(self) -> float:
        # The hero's speed never changes, so that press intervals compare between blocks.
        return self._settings.speed * min(0.6 + 0.05 * self.level, 0.95)

    def _run_timers(self, distance: float) -> None:
        self._swum += distance
        self._star -= distance
        if 0 < self._power <= distance:
            for ghost in self.ghosts:
                ghost.mood = HUNTING if ghost.mood == SCARED else ghost.mood
        self._power -= distance

    def _eat(self, cell: Cell) -> None:
        if self._star > 0 and cell == self.maze.start:
            self._star = 0
            self._award("star", self.level, cell)
        food = self._swallow(cell)
        if food and len(self.pellets) == len(self.maze.pellets) // 2:
            self._star = STAR_CELLS
        if food == "power":
            self._power, self._streak = POWER_CELLS, 0
            for ghost in self.ghosts:
                ghost.scare()

    def _meet(self, ghost: Ghost) -> None:
        if ghost.mood == SCARED:
            ghost.mood = BEATEN
            self._award("ghost", 2**self._streak, self.hero.cell)
            self._streak += 1
        else:
            self._lose_life()
