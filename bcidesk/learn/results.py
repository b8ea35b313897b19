"""What a decoder says. This module is light enough for every process to import."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

Probabilities = dict[str, float]
# One entry of the recording's log: JSON values, with a "kind".
Record = dict[str, Any]

STOP_WHEN_SURE = "stop-when-sure"


def stop_when_sure_label(probability: float) -> str:
    """The marker that tells the decoder to decide as soon as a class is this likely."""
    return f"{STOP_WHEN_SURE}/{probability:g}"


@dataclass(frozen=True)
class Output:
    """The continuous output, stamped with the time of the last sample it used."""

    time: float
    probabilities: Probabilities


@dataclass(frozen=True)
class Evidence:
    """What the trial whose marker came at `cue` has shown up to `time`. A trial's last evidence is its verdict."""

    cue: float
    time: float
    seconds: float
    probabilities: Probabilities


@dataclass(frozen=True)
class Decision:
    """The verdict on the trial whose marker came at `time`. `label` is the cued class; the classifier never saw it.

    A dropped trial has no probabilities, and `problem` says why.
    """

    time: float
    end: float
    label: str | None
    probabilities: Probabilities = field(default_factory=dict)
    problem: str = ""
    bad_channels: tuple[str, ...] = ()

    @property
    def seconds(self) -> float:
        return self.end - self.time

    @property
    def predicted(self) -> str | None:
        return max(self.probabilities, key=self.probabilities.__getitem__, default=None)

    @property
    def probability(self) -> float | None:
        """Of the predicted class."""
        return max(self.probabilities.values(), default=None)

    @property
    def correct(self) -> bool | None:
        return None if self.label is None or not self.probabilities else self.label == self.predicted


@dataclass(frozen=True)
class Logged:
    """Anything else that belongs in the recording's log."""

    time: float
    record: Record


Result = Output | Evidence | Decision | Logged


def trace_entry(trace: Sequence[Evidence]) -> Logged:
    """One trial's evidence, for the recording's log."""
    record = {
        "kind": "trace",
        "trial": trace[0].cue,
        "classes": list(trace[0].probabilities),
        "seconds": [point.seconds for point in trace],
        "probabilities": [list(point.probabilities.values()) for point in trace],
    }
    return Logged(trace[-1].time, record)


def evidence_in(entries: Iterable[Logged]) -> list[Evidence]:
    """From the log's entries of kind "trace"."""
    return [
        Evidence(record["trial"], record["trial"] + seconds, seconds, dict(zip(record["classes"], row, strict=True)))
        for record in (entry.record for entry in entries)
        for seconds, row in zip(record["seconds"], record["probabilities"], strict=True)
    ]


def accuracy(decisions: Iterable[Decision]) -> float | None:
    """Over the trials that have both a label and a decision; None if there are none."""
    scored = [decision.correct for decision in decisions if decision.correct is not None]
    return sum(scored) / len(scored) if scored else None
