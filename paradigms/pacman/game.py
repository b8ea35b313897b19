"""The rules of the game. It knows nothing of blocks, conditions or EEG."""

from typing import Any

import numpy as np

from bcidesk.stage.paradigm import Scene

from .ghosts import BEATEN, HUNTING, SCARED, Ghost
from .maze import Cell, Maze
from .movers import ImageryHero, KeyHero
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


class Game:
    """An endless game: after the last life the score and level start again, in the maze as it was left."""

    def __init__(self, mazes: list[Maze], settings: PacmanSettings, rng: np.random.Generator) -> None:
        self._mazes, self._settings, self._rng = mazes, settings, rng
        self._imagery = settings.mode == "imagery"
        self._speed = settings.imagery_speed if self._imagery else settings.speed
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
        if self.phase != PLAYING:
            self._sit_out(seconds)
        elif not self.at_junction:
            self._play(min(seconds, LONGEST_STEP))
        return self._events

    @property
    def at_junction(self) -> bool:
        """Everything stands still while a side is chosen by imagery."""
        return self.phase == PLAYING and isinstance(self.hero, ImageryHero) and self.hero.waiting

    def resume(self) -> None:
        """After a break, give the player a moment to find their figure."""
        if self.phase in (READY, PLAYING):
            self._hold(READY)

    def scene(self) -> Scene:
        return {
            "maze": self._rows,
            "theme": self.cleared,
            "pellets": self._packed,
            "hero": self.hero.pose(),
            "ghosts": [ghost.pose() for ghost in self.ghosts],
            "moods": [ghost.mood for ghost in self.ghosts],
            "fading": 0 < self._power < POWER_WARNING_CELLS,
            "star": self._star > 0,
            "popup": self._popup if self.clock < self._popup_until else None,
            "phase": self.phase,
            "since": self._since,
            "clock": round(self.clock, 3),
            "pace": self._speed,
            "score": self.score,
            "best": self.best,
            "level": self.level,
            "lives": self.lives,
            **self._steering_aid(),
        }

    def _steering_aid(self) -> dict[str, Any]:
        if isinstance(self.hero, KeyHero):
            return {"wanted": self.hero.wanted}
        fork = self.hero.fork()
        return {"fork": [*fork.cell, fork.left, fork.right] if fork else None}

    def _lay_maze(self) -> None:
        self.maze = self._mazes[self.cleared % len(self._mazes)]
        self.pellets = set(self.maze.pellets)
        self._rows, self._packed = list(self.maze.rows), self.maze.pack(self.pellets)
        self._line_up()

    def _line_up(self) -> None:
        self.hero: KeyHero | ImageryHero = ImageryHero(self.maze) if self._imagery else KeyHero(self.maze)
        count = self._settings.imagery_ghosts if self._imagery else self._settings.ghosts
        self.ghosts = [Ghost(kind, self.hero, self.pellets, self._rng) for kind in range(count)]
        self._power = self._star = self._swum = 0.0
        self._streak = 0
        self._hold(READY)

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
            self._line_up()
        elif self.lives:
            self._line_up()
        else:
            self._end_round(OVER)

    def _end_round(self, phase: str) -> None:
        self._events.append(phase)
        self._hold(phase)

    def _play(self, seconds: float) -> None:
        distance = seconds * self._speed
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
        return self._speed * min((0.3 if self._imagery else 0.6) + 0.05 * self.level, 0.95)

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
            self._award("star", self.level)
        if cell not in self.pellets:
            return
        self.pellets.remove(cell)
        self._packed = self.maze.pack(self.pellets)
        if len(self.pellets) == len(self.maze.pellets) // 2:
            self._star = STAR_CELLS
        if cell in self.maze.power_pellets:
            self._empower()
        else:
            self._award("pellet")

    def _empower(self) -> None:
        self._power, self._streak = POWER_CELLS, 0
        for ghost in self.ghosts:
            ghost.scare()
        self._award("power")

    def _meet(self, ghost: Ghost) -> None:
        if ghost.mood == SCARED:
            ghost.mood = BEATEN
            self._award("ghost", 2**self._streak)
            self._streak += 1
        else:
            self.lives -= 1
            self._end_round(CAUGHT)

    def _award(self, event: str, times: int = 1) -> None:
        points = POINTS[event] * times
        self._events.append(event)
        if (self.score + points) // POINTS_PER_LIFE > self.score // POINTS_PER_LIFE and self.lives < MOST_LIVES:
            self.lives += 1
            self._events.append("life")
        self.score += points
        self.best = max(self.best, self.score)
        if event in ("ghost", "star"):
            self._popup, self._popup_until = [*self.hero.cell, points], self.clock + POPUP_SECONDS
