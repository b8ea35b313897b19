"""Drives an engine through one recording, for the command line and for scripts."""

import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol, TypeVar

from bcidesk.engine import messages as m
from bcidesk.errors import BcideskError
from bcidesk.learn.online.outcomes import CURSOR_TRIAL, DETECTIONS
from bcidesk.learn.online.selections import SELECTION
from bcidesk.learn.results import Decision, Record, accuracy

Listener = Callable[[m.Message], None]
T = TypeVar("T")


class EngineLink(Protocol):
    def send(self, command: m.Command) -> None: ...

    def receive(self, timeout: float = 0.0) -> list[m.Message]: ...


@dataclass
class RunResult:
    """`outcome` is "finished", "aborted", "source ended" or "failed", the last with a `problem`."""

    recording: Path
    simulated: bool
    samples: int = 0
    decisions: list[Decision] = field(default_factory=list)
    outcome: str = "failed"
    problem: str = ""
    # The log's entries on the cursor's trials and on selections.
    records: list[Record] = field(default_factory=list)

    @property
    def accuracy(self) -> float | None:
        return accuracy(self.decisions)


def deaf(message: m.Message) -> None:
    """The listener for callers who want only the result."""


class Session:
    def __init__(self, engine: EngineLink, listen: Listener = deaf) -> None:
        self._engine = engine
        self._listen = listen
        self._unread: deque[m.Message] = deque()
        self.info = self._await(m.Connected).info

    def use_model(self, command: m.UseModel) -> m.ModelInfo | None:
        self._engine.send(command)
        return self._await(m.ModelReady).model

    def start(self, command: m.StartRecording) -> RunResult:
        self._engine.send(command)
        return self.started()

    def started(self) -> RunResult:
        """Waits for a recording that was asked for."""
        return RunResult(self._await(m.RecordingStarted).path, self.info.simulated)

    def follow(self, result: RunResult) -> RunResult:
        """Fills in the result until the recording stops. Ctrl+C stops it cleanly."""
        with _interrupts(lambda: self._engine.send(m.StopRecording())):
            while not self._note(self._next(), result):
                pass
        return result

    def _note(self, message: m.Message, result: RunResult) -> bool:
        match message:
            case Decision():
                result.decisions.append(message)
            case m.Logged(record={"kind": "end", "outcome": outcome, "reason": reason}):
                result.outcome, result.problem = outcome, reason if outcome == "failed" else ""
            case m.Logged(record=record) if record.get("kind") in (CURSOR_TRIAL, DETECTIONS, SELECTION):
                result.records.append(record)
            case m.RecordingStopped(_, samples, problem):
                result.samples = samples
                if problem:
                    result.outcome, result.problem = "failed", problem
            case m.Closed(reason):
                result.outcome, result.problem = "failed", reason
        return isinstance(message, m.RecordingStopped | m.Closed)

    def _await(self, wanted: type[T]) -> T:
        while not isinstance(message := self._next(), wanted):
            if isinstance(message, m.Refused | m.Closed):
                raise BcideskError(message.reason or "The source ended before the recording began.")
        return message

    def _next(self) -> m.Message:
        while not self._unread:
            self._unread += self._engine.receive(0.1)
        message = self._unread.popleft()
        self._listen(message)
        return message


@contextmanager
def _interrupts(stop: Callable[[], None]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = {number: signal.signal(number, lambda *_: stop()) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
