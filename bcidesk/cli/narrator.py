"""Tells a terminal what the engine is doing."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TextIO

from bcidesk.cli.output import print_json, say, warn
from bcidesk.engine import messages as m
from bcidesk.engine.session import RunResult
from bcidesk.learn.online.outcomes import Outcomes, describe_detections, detections_in, outcomes_in
from bcidesk.learn.online.selections import rates, selections_in
from bcidesk.learn.results import Decision, Logged, Record
from bcidesk.learn.shipped import ELSEWHERE
from bcidesk.markers import Event
from bcidesk.progress import Report

_STATUS_SECONDS = 10.0


class Narrator:
    """Decisions go to stdout, unless that is kept for JSON. `warnings` have been given before the run."""

    def __init__(self, as_json: bool, report: Report, quiet: bool = False, warnings: Sequence[str] = ()) -> None:
        self._as_json = as_json
        self._report = report
        self._quiet = quiet
        self._trials = 0
        self._told_at: float | None = None
        self._has_progress = False
        self._warnings = list(warnings)
        self._flashes = self._ended = False
        self._personal: Record | None = None
        self._said: set[str] = set()

    @property
    def _out(self) -> TextIO:
        return sys.stderr if self._as_json else sys.stdout

    def __call__(self, message: m.Message) -> None:
        match message:
            case m.Connected(info):
                simulated = ", simulated" if info.simulated else ""
                say(f"Connected to {info.name}: {len(info.channels)} channels at {info.rate:g} Hz{simulated}.")
            case m.ModelReady(model) if model and model.unsuited:
                self._warnings.append(f"{model.unsuited} does not suit this cap, so {model.adapting} does without it.")
                warn(self._warnings[-1])
            case m.ModelReady(model) if model and model.missing:
                warn(f"The stream lacks {', '.join(model.missing)}. They are interpolated, which costs accuracy.")
                for description, _, accuracy in model.card.smaller_caps:
                    say(f"  {model.name} scores {accuracy:.1%} on {description}.")
                if elsewhere := ELSEWHERE.get(model.digest):
                    say(f"  That is in the laboratory that it was trained in. It scores {elsewhere.describe()}.")
            case Logged(record={"kind": "end"}):
                self._ended = True
            case m.Alarm(topic, text) if text or not self._ended:
                say(f"ALARM: {text}" if text else f"The {topic} alarm is over.")
            case Logged(record={"kind": "warning", "text": text}):
                self._warnings.append(text)
                self._say_once(f"Warning: {text}")
            case Logged(record={"kind": "personal", "warning": warning} as record):
                self._personal = {key: value for key, value in record.items() if key != "kind"}
                if warning:
                    self._say_once(f"Warning: {warning}")
                    self._warnings.append(warning)
            case Event(kind="flash"):
                self._flashes = True
            case Logged(record={"kind": "adaptation", "step": "start", "text": text, "quality": quality}):
                self._say_once(f"Adapting by {text}. {quality}")
            case Logged(record={"kind": "adaptation", "step": "update", "skipped": "its cue is unknown"}):
                self._say_once("Trials without a cue teach nothing. To learn from them, add --adapt-set signal=key.")
            case m.Progress():
                self._has_progress = True
                self._report(message.fraction, message.text)
            case m.Status() if message.recorded:
                self._tell_status(message)
            case Decision() if not (self._quiet or self._flashes):
                self._tell_decision(message)

    def _say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            say(text)

    def _tell_status(self, status: m.Status) -> None:
        if self._told_at is None:
            say(f"Recording to {status.recording}. Ctrl+C stops it.")
        elif self._has_progress or status.time - self._told_at < _STATUS_SECONDS:
            return
        else:
            say(f"{status.recorded:,} samples on disk.")
        self._told_at = status.time

    def _tell_decision(self, decision: Decision) -> None:
        self._trials += 1
        verdict = f"dropped, because {decision.problem}"
        if decision.probabilities:
            score = {True: ", correct", False: ", wrong", None: ""}[decision.correct]
            verdict = f"decided {decision.predicted} ({decision.probability:.0%}){score}"
        print(f"Trial {self._trials}: {decision.label or 'no label'}, {verdict}", file=self._out, flush=True)

    def conclude(self, result: RunResult, paradigm: str | None = None) -> int:
        """Prints the result and gives the exit code."""
        if self._flashes:
            # Most flashes are not the target, so their accuracy is high even when nothing works.
            result = replace(result, decisions=[])
        outcomes = outcomes_in(result.records) or outcomes_in([], paradigm)
        if self._as_json:
            personal = {"personal": self._personal} if self._personal else {}
            print_json(_facts(result, outcomes) | personal | {"warnings": list(dict.fromkeys(self._warnings))})
        else:
            print(
                *_summary(result, outcomes),
                *_learning(self._personal, result.simulated),
                f"Recording: {result.recording}",
                sep="\n",
            )
        problem = result.problem or ("" if result.samples else "No samples arrived, so the file holds only headers.")
        if problem:
            say(f"bcidesk: {problem}")
        return 1 if problem else 0


def _facts(result: RunResult, outcomes: Outcomes | None) -> dict[str, Any]:
    facts = {
        name: getattr(result, name) for name in ("recording", "accuracy", "samples", "simulated", "outcome", "problem")
    }
    facts["trials"] = sum(decision.correct is not None for decision in result.decisions)
    if selections := selections_in(result.records):
        scores = rates(selections)
        facts |= {"selections": scores._asdict(), "text": result.records[-1].get("text")}
        facts |= {} if result.decisions else {"accuracy": scores.accuracy, "trials": scores.scored}
    if detections := detections_in(result.records):
        facts["detections"] = detections
    return facts | (outcomes.counts() if outcomes else {})


def _summary(result: RunResult, outcomes: Outcomes | None) -> list[str]:
    scored = [decision.correct for decision in result.decisions if decision.correct is not None]
    simulated = ", simulated" if result.simulated else ""
    if selections := selections_in(result.records):
        text = result.records[-1].get("text")
        lines = [f"{name}: {value}{simulated}" for name, value in rates(selections).facts().items()]
        return [f"Text: {text}", *lines] if text else lines
    lines = [f"Accuracy: {result.accuracy:.0%} ({sum(scored)} of {len(scored)} trials{simulated})"] if scored else []
    if detections := detections_in(result.records):
        lines.append(describe_detections(detections) + (" (simulated)" if result.simulated else ""))
    return [*lines, f"Cursor: {outcomes.describe()}{simulated}"] if outcomes else lines


def _learning(record: Record | None, simulated: bool) -> list[str]:
    if record is None:
        return []
    verdict = "; ".join(filter(None, (record["verdict"], record["advice"])))
    scores = {"right": record["accuracy"], "for the frozen model": record["frozen_accuracy"]}
    lately = ", ".join(f"{score:.0%} {whose}" for whose, score in scores.items() if score is not None)
    return [f"After {record['trials']} trials in all: {verdict} (lately {lately}{', simulated' if simulated else ''})"]
