"""Runs Pacman on the real runner without an engine, so without EEG."""

from bcidesk.engine import messages as m
from bcidesk.learn.results import Output
from bcidesk.markers import Event
from bcidesk.paradigms.pacman.paradigm import Pacman
from bcidesk.paradigms.pacman.settings import PacmanSettings
from bcidesk.stage.paradigm import Key
from bcidesk.stage.plan import StageSettings
from bcidesk.stage.runner import Runner

HANDS = ("left_hand", "right_hand")
CONTINUOUS_MODEL = m.ModelInfo("test", HANDS, "cue", (-2, 4), HANDS, None)
KEY_MODEL = m.ModelInfo("test", ("left", "right"), "key", (-0.5, 0.5), (), None)


def leaning(time, right):
    return Output(time, {"left_hand": 1 - right, "right_hand": right})


class DryRun:
    def __init__(self, seed=1, model=None, simulated=True, frame=1 / 60, language="en", **settings):
        self.paradigm = Pacman(PacmanSettings(**settings), seed, model)
        self.paradigm.prepare(language)
        self.sent, self.intentions = [], []
        self.runner = Runner(self.paradigm, StageSettings(headless=True), simulated, self._take)
        self.time, self._frame = 100.0, frame

    def _take(self, command):
        if isinstance(command, m.Intend):
            self.intentions.append(command.event)
        else:
            self.sent.append(command)

    @property
    def scene(self):
        return self.runner.scene

    def step(self, *keys):
        """One frame. Keys given by name are pressed 5 ms before it."""
        self.time += self._frame
        for key in keys:
            self.runner.press(Key(key, self.time - 0.005) if isinstance(key, str) else key)
        self.runner.advance(self.time)
        self.runner.flipped(self.time)

    def until(self, reached, each_frame=lambda run: None):
        while not reached(self):
            assert not self.runner.outcome, "the run ended first"
            each_frame(self)
            self.step()
        return self

    def finish(self, each_frame=lambda run: None):
        return self.until(lambda run: run.runner.outcome, each_frame)

    def markers(self, prefix=""):
        marks = (command for command in self.sent if isinstance(command, m.Mark))
        return [Event(mark.time, mark.label) for mark in marks if mark.label.startswith(prefix)]

    def logged(self, kind):
        return [entry.record for entry in self.sent if isinstance(entry, m.Log) and entry.record["kind"] == kind]
