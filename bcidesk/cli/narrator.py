"""Tells a terminal what the engine is doing."""

import sys
from typing import TextIO

from bcidesk.cli.output import print_json, warn
from bcidesk.engine import messages as m
from bcidesk.engine.session import RunResult
from bcidesk.learn.results import Decision, Logged
from bcidesk.progress import Report

_STATUS_SECONDS = 10.0


class Narrator:
    """Decisions go to stdout, unless that is kept for JSON."""

    def __init__(self, as_json: bool, report: Report, quiet: bool = False) -> None:
        self._as_json = as_json
        self._report = report
        self._quiet = quiet
        self._trials = 0
        self._told_at: float | None = None
        self._has_progress = False
        self._said: set[str] = set()

    @property
    def _out(self) -> TextIO:
        return sys.stderr if self._as_json else sys.stdout

    def __call__(self, message: m.Message) -> None:
        match message:
            case m.Connected(info):
                simulated = ", simulated" if info.simulated else ""
                _say(f"Connected to {info.name}: {len(info.channels)} channels at {info.rate:g} Hz{simulated}.")
            case m.ModelReady(model) if model and model.missing:
                warn(f"The stream lacks {', '.join(model.missing)}. They are interpolated, which costs accuracy.")
                for description, _, accuracy in model.card.smaller_caps:
                    _say(f"  {model.name} scores {accuracy:.1%} on {description}.")
            case m.Alarm(topic, text):
                _say(f"ALARM: {text}" if text else f"The {topic} alarm is over.")
            case Logged(record={"kind": "warning", "text": text}):
                self._say_once(f"Warning: {text}")
            case Logged(record={"kind": "adaptation", "step": "start", "text": text, "quality": quality}):
                self._say_once(f"Adapting by {text}. {quality}")
            case m.Progress():
                self._has_progress = True
                self._report(message.fraction, message.text)
            case m.Status() if message.recorded:
                self._tell_status(message)
            case Decision() if not self._quiet:
                self._tell_decision(message)

    def _say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            _say(text)

    def _tell_status(self, status: m.Status) -> None:
        if self._told_at is None:
            _say(f"Recording to {status.recording}. Ctrl+C stops it.")
        elif self._has_progress or status.time - self._told_at < _STATUS_SECONDS:
            return
        else:
            _say(f"{status.recorded:,} samples on disk.")
        self._told_at = status.time

    def _tell_decision(self, decision: Decision) -> None:
        self._trials += 1
        verdict = f"dropped, because {decision.problem}"
        if decision.probabilities:
            score = {True: ", correct", False: ", wrong", None: ""}[decision.correct]
            verdict = f"decided {decision.predicted} ({decision.probability:.0%}){score}"
        print(f"Trial {self._trials}: {decision.label or 'no label'}, {verdict}", file=self._out, flush=True)

    def conclude(self, result: RunResult) -> int:
        """Prints the result and gives the exit code."""
        scored = [decision.correct for decision in result.decisions if decision.correct is not None]
        if self._as_json:
            fields = ("recording", "accuracy", "samples", "simulated", "outcome", "problem")
            print_json({name: getattr(result, name) for name in fields} | {"trials": len(scored)})
        else:
            if scored:
                simulated = ", simulated" if result.simulated else ""
                print(f"Accuracy: {result.accuracy:.0%} ({sum(scored)} of {len(scored)} trials{simulated})")
            print(f"Recording: {result.recording}")
        problem = result.problem or ("" if result.samples else "No samples arrived, so the file holds only headers.")
        if problem:
            _say(f"bcidesk: {problem}")
        return 1 if problem else 0


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
