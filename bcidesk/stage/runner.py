"""Steps a paradigm frame by frame: pauses, keys, the simulated player, and markers stamped after the flip."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from bcidesk.engine import messages as m
from bcidesk.learn.results import Decision, Evidence, Output
from bcidesk.markers import PAUSE, RESUME, Event
from bcidesk.stage.paradigm import Key, Paradigm, Scene
from bcidesk.stage.plan import StageSettings
from bcidesk.stage.scenes import SceneLogger

_STALE_SECONDS = 1.0
_PROGRESS_SECONDS = 0.25
# After a stall the paradigm's time moves on by no more than this, so that it skips nothing.
_LONGEST_FRAME = 0.25
_PAUSE_TEXTS = {
    "asked": "Rest for a moment. Press P to go on.",
    "stream": "The signal was interrupted. The experimenter will go on in a moment.",
    "leaving": "Press Esc again to end the run, or P to go on. Everything so far is saved.",
}


class Runner:
    """Each frame: `hear` what the engine said, `advance`, draw `scene`, flip, then `flipped`."""

    def __init__(
        self, paradigm: Paradigm[Any], stage: StageSettings, simulated: bool, send: Callable[[m.Command], None]
    ) -> None:
        self.paradigm = paradigm
        self.outcome: str | None = None
        self.frames = self.late_frames = 0
        self._stage = stage
        self._send = send
        self._script = paradigm.script()
        self._player = paradigm.player() if simulated and stage.autoplay else None
        self._scenes = SceneLogger()
        self._pause: str | None = None
        self._stream_down = False
        self._last_time: float | None = None
        self._waiting_since: float | None = None
        self._keys: list[Key] = []
        self._decisions: list[Decision] = []
        self._reported_at = -float("inf")

    @property
    def scene(self) -> Scene:
        if self._pause:
            return {"message": {"title": "Paused", "paragraphs": [_PAUSE_TEXTS[self._pause]], "waiting": False}}
        return self.paradigm.scene

    @property
    def marks_this_frame(self) -> bool:
        return any(isinstance(command, m.Mark) and command.time is None for command in self.paradigm.outbox)

    def hear(self, message: m.Message, time: float) -> None:
        match message:
            case Output():
                self.paradigm.output = message
            case Evidence():
                self.paradigm.evidence = message
            case Decision():
                self._decisions.append(message)
                self.paradigm.last_decision = message
            case m.Steer("abort"):
                self.outcome = self.outcome or "aborted"
            case m.Steer("pause"):
                self._set_pause("asked")
            case m.Steer("resume"):
                self._set_pause(None)
            case m.Steer("continue"):
                self._keys.append(Key("space", time))
            case m.Alarm("stream", text):
                self._stream_down = bool(text)
                # With nobody at a window to say so, go on as soon as the signal is back.
                if text or (self._stage.headless and self._pause == "stream"):
                    self._set_pause("stream" if text else None)

    def press(self, key: Key) -> None:
        """A real key or click."""
        if key.name == "escape" and self._pause == "leaving":
            self.outcome = "aborted"
        elif key.name in ("escape", "close"):
            self._set_pause("leaving")
        elif key.name == "p":
            self._set_pause(None if self._pause else "asked")
        elif not self._pause:
            self._keys.append(key)
            if key.name in ("left", "right"):
                self._player = None

    def _set_pause(self, reason: str | None) -> None:
        reason = reason or ("stream" if self._stream_down else None)
        if bool(reason) != bool(self._pause):
            self.paradigm.mark(PAUSE if reason else RESUME)
        self._pause = reason

    def advance(self, time: float) -> None:
        paradigm = self.paradigm
        elapsed = 0.0 if self._last_time is None else min(time - self._last_time, _LONGEST_FRAME)
        self._last_time = time
        played = self._play(time)
        if self._pause or self.outcome:
            return
        paradigm.now, paradigm.elapsed = paradigm.now + elapsed, elapsed
        paradigm.keys, self._keys = self._keys + played + self._dismissal(time), []
        paradigm.decisions, self._decisions = self._decisions, []
        if paradigm.output and time - paradigm.output.time > _STALE_SECONDS:
            paradigm.output = None
        try:
            next(self._script)
        except StopIteration:
            self.outcome = "finished"

    def _play(self, time: float) -> list[Key]:
        player = self._player
        if player is None:
            return []
        player.watch(self.scene, time)
        for when, label in player.intentions:
            self._send(m.Intend(Event(when, label)))
        player.intentions = []
        due = sorted((key for key in player.presses if key.time <= time), key=lambda key: key.time)
        if due:
            player.presses = [key for key in player.presses if key.time > time]
        return due

    @property
    def _waiting(self) -> bool:
        return bool(self.scene.get("message", {}).get("waiting"))

    def _dismissal(self, time: float) -> list[Key]:
        """Instructions go away by themselves when no person is there to read them."""
        if not self._waiting or not (self._stage.headless or self._player):
            self._waiting_since = None
            return []
        self._waiting_since = self._waiting_since or time
        if time - self._waiting_since < (0.5 if self._stage.headless else 4.0):
            return []
        self._waiting_since = None
        return [Key("space", time)]

    def flipped(self, time: float, late: bool = False) -> None:
        self.frames += 1
        shown = time + self._stage.display_delay_ms / 1000
        if late:
            self.late_frames += 1
            self._send(m.Log({"kind": "late_frame"}, shown))
        if entry := self._scenes.entry(self.scene, shown, self.marks_this_frame):
            self._send(m.Log(entry, shown))
        commands, self.paradigm.outbox = self.paradigm.outbox, []
        for command in commands:
            self._send(self._stamped(command, shown))
        if time - self._reported_at >= _PROGRESS_SECONDS or self.outcome:
            self._reported_at = time
            fraction, text, facts = self.paradigm.progress
            fraction = 1.0 if self.outcome == "finished" else fraction
            self._send(
                m.Progress(fraction, text, facts, bool(self._pause), self._waiting, self.late_frames, self.frames)
            )

    def _stamped(self, command: m.Command, time: float) -> m.Command:
        if isinstance(command, m.Mark | m.Log) and command.time is None:
            command = replace(command, time=time)
        if isinstance(command, m.Mark) and command.time is not None:
            self.paradigm.marked_at[command.label] = command.time
        return command

    def finish(self, time: float, timing: dict[str, Any], failure: str = "") -> None:
        """Hands over what is left and tells the engine that the run is over."""
        for command in self.paradigm.outbox:
            self._send(self._stamped(command, time))
        self._send(m.Log({"kind": "timing", "frames": self.frames, "late_frames": self.late_frames} | timing, time))
        self._send(m.StageEnded("failed", failure) if failure else m.StageEnded(self.outcome or "aborted"))


def describe_failure(error: Exception) -> str:
    return f"The paradigm failed ({type(error).__name__}: {error}). Everything up to then is saved."
