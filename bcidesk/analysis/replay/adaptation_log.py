"""What adaptation did in a run, gathered from its log entries, live or afterwards."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.learn.results import Decision, Logged, Record

RUNNING_TRIALS = 20


class ErrorSignal(NamedTuple):
    trial: int
    probability: float
    detected: bool


@dataclass
class AdaptationLog:
    """Decided trials count from one. `adapting` and `frozen` say which `scored` trials each model got right.

    A rule that started from nothing has no frozen model, and leaves `frozen` empty.
    """

    rule: str = ""
    quality: str = ""
    fallback: str = ""
    trials: int = 0
    scored: list[int] = field(default_factory=list)
    adapting: list[bool] = field(default_factory=list)
    frozen: list[bool] = field(default_factory=list)
    errors: list[ErrorSignal] = field(default_factory=list)
    # Since the last reset, and why the latest trial caused none.
    updates: int = 0
    skipped: str = ""

    @classmethod
    def of(cls, entries: Iterable[Logged]) -> "AdaptationLog":
        log = cls()
        for entry in entries:
            log.add(entry.record)
        return log

    def add(self, record: Record) -> None:
        match record.get("step"):
            case "start":
                self.rule, self.quality, self.fallback = record["text"], record["quality"], record["fallback"]
            case "decision":
                self._add_decision(record)
            case "update":
                self.updates, self.skipped = record["updates"], record["skipped"]
                if record["error"] is not None:
                    self.errors.append(ErrorSignal(self.trials, record["error"], record["detected"]))
            case "reset":
                self.updates = 0

    def _add_decision(self, record: Record) -> None:
        self.trials += 1
        if record["label"] is not None:
            self.scored.append(self.trials)
            for correct, model in ((self.adapting, "adapting"), (self.frozen, "frozen")):
                if record[model]:
                    correct.append(bool(Decision(0, 0, record["label"], record[model]).correct))


def running_accuracy(correct: Sequence[float] | Floats) -> Floats:
    """Over the last twenty trials, or as many as there have been."""
    return np.array([np.mean(correct[max(stop - RUNNING_TRIALS, 0) : stop]) for stop in range(1, len(correct) + 1)])
