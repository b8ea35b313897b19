"""Runs recordings through a model, by the same path that a live run takes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from pydantic import ValidationError

from bcidesk.engine.decoding import load_plan
from bcidesk.errors import BcideskError, explain_invalid
from bcidesk.learn.adaptation.plan import AdaptPlan
from bcidesk.learn.adaptation.settings import ERROR_KEY, VERDICT, AdaptSettings
from bcidesk.learn.decoder import Decoder
from bcidesk.learn.model import Model
from bcidesk.learn.results import Decision, Logged, Output, Record, Result, accuracy
from bcidesk.progress import Report, share, silent
from bcidesk.storage.names import physionet_name
from bcidesk.storage.recording import Recording

_CHANGED_SINCE = "The detector, the marked spans or the channels' roles may have changed."


@dataclass
class DecodedRun:
    """`decisions` include the dropped trials. `log` holds what adaptation did."""

    recording: Recording
    decisions: list[Decision] = field(default_factory=list)
    outputs: list[Output] = field(default_factory=list)
    log: list[Logged] = field(default_factory=list)

    def add(self, results: Iterable[Result]) -> None:
        for result in results:
            if isinstance(result, Decision):
                self.decisions.append(result)
            elif isinstance(result, Output):
                self.outputs.append(result)
            else:
                self.log.append(result)


@dataclass
class Decoding:
    """With adaptation, `plan` is what was done and `final` is the decoder as the last person left it."""

    runs: list[DecodedRun]
    warnings: list[str]
    plan: AdaptPlan | None
    final: Decoder

    @property
    def decisions(self) -> list[Decision]:
        return [decision for run in self.runs for decision in run.decisions]

    @property
    def accuracy(self) -> float | None:
        return accuracy(self.decisions)

    def steps(self, step: str) -> list[Record]:
        """Adaptation's log entries of one kind, such as "update"."""
        return [entry.record for run in self.runs for entry in run.log if entry.record.get("step") == step]

    @property
    def frozen_accuracy(self) -> float | None:
        """Of the frozen copy that ran beside an adapting model."""
        return accuracy(Decision(0, 0, step["label"], step["frozen"]) for step in self.steps("decision"))

    @property
    def simulated(self) -> bool:
        return any(run.recording.info.simulated for run in self.runs)


def decode(
    recordings: Sequence[Recording],
    model: Model,
    adapt: AdaptSettings | None = None,
    continuous: bool = False,
    report: Report = silent,
) -> Decoding:
    """Takes the recordings as consecutive runs, and starts afresh when the subject changes or is unknown."""
    if not continuous or not recordings:
        check_cues(recordings, model)
    plan = load_plan(model, adapt)
    runs: list[DecodedRun] = []
    warnings = list(_adaptation_warnings(recordings, plan)) if plan else []
    for person in by_person(recordings):
        decoder = Decoder(model, person[0].info, continuous, plan)
        for recording in person:
            decoder.start_run(recording.info)
            part = share(report, len(runs) / len(recordings), (len(runs) + 1) / len(recordings))
            runs.append(_decode_run(decoder, recording, part))
            warnings += _warnings(runs[-1], decoder, adapt, first=recording is person[0])
    return Decoding(runs, list(dict.fromkeys(warnings)), plan, decoder)


def recorded_adaptation(recording: Recording) -> AdaptSettings | None:
    """The settings that a recording was made with."""
    try:
        return AdaptSettings.model_validate(values) if (values := recording.header.get("adapt")) else None
    except ValidationError as error:
        raise BcideskError(
            f"{recording.path.name} adapted in a way that this version does not know: {explain_invalid(error)}. "
            "Name a rule with --adapt."
        ) from error


def by_person(recordings: Iterable[Recording]) -> list[list[Recording]]:
    people: list[list[Recording]] = []
    for recording in recordings:
        if people and recording.subject is not None and recording.subject == people[-1][-1].subject:
            people[-1].append(recording)
        else:
            people.append([recording])
    return people


def check_cues(recordings: Sequence[Recording], model: Model) -> None:
    if not recordings:
        raise BcideskError("There is no recording to decode. Name a file, or a folder that holds some.")
    if not any(model.is_trial(event) for recording in recordings for event in recording.events):
        raise BcideskError(_no_cues(recordings[0], model))


def _no_cues(recording: Recording, model: Model) -> str:
    labels = list(dict.fromkeys(event.label for event in recording.events))
    wanted = ", ".join(f"{model.trigger}/{name}" for name in model.classes)
    problem = f"{recording.path.name} has no marker that {model.name} decides on ({wanted})."
    if not labels:
        return f"{problem} It has no markers at all; choose a recording of cued trials."
    listed = ", ".join(labels[:12]) + (" and more" if len(labels) > 12 else "")
    example = ",".join(f"CODE={name}" for name in model.classes[:2])
    return f"{problem} Its markers are {listed}. Map them with --events {example}, or choose another model."


def _decode_run(decoder: Decoder, recording: Recording, report: Report) -> DecodedRun:
    run = DecodedRun(recording)
    for event in recording.events:
        decoder.hear(event)
    for chunk in recording.chunks(report=report, doing=f"Decoding {recording.path.name}"):
        run.add(decoder.push(chunk))
    run.add(decoder.finish())
    return run


def _adaptation_warnings(recordings: Sequence[Recording], plan: AdaptPlan) -> Iterator[str]:
    """Refuses an error signal that the recordings cannot give."""
    events, signal = [event for recording in recordings for event in recording.events], plan.settings.signal
    if plan.fallback:
        yield plan.fallback
    if signal in ("detector", "key") and not any(event.kind == VERDICT for event in events):
        raise BcideskError(
            f"The {signal} tells whether a verdict was wrong, but no {VERDICT}/CLASS marker says which class was "
            "shown. Use --adapt-set signal=simulated or signal=cue, or a rule that needs no error signal."
        )
    if signal == "key" and not any(event.label == ERROR_KEY for event in events):
        yield f"There is no {ERROR_KEY} marker, so every verdict is taken to have been right."


def _warnings(run: DecodedRun, decoder: Decoder, adapt: AdaptSettings | None, first: bool) -> Iterator[str]:
    recording, model = run.recording, decoder.model
    yield from (f"{recording.path.name}: {warning}" for warning in recording.warnings)
    if not any(model.is_trial(event) for event in recording.events):
        yield _no_cues(recording, model)
    if physionet_name(recording.path) and "PhysioNet" in model.card.credit:
        yield f"{model.name} learned from PhysioNet's data. On people whom it was trained on, it scores too high."
    if decoder.missing:
        yield describe_missing(model, decoder.missing)
    if difference := _difference_from_live(recording, model, adapt):
        yield f"{recording.path.name} was recorded with {difference}, so these are not the decisions made live."
        if adapt and adapt.signal in ("detector", "key"):
            yield "The subject reacted to the verdicts shown at the time, and the rule learns from those."
    elif recording.header.get("model") and not _same_decisions(run.decisions, recording.decisions()):
        cause = _CHANGED_SINCE if first else "Live, each run starts afresh; decode it alone to repeat them."
        yield f"Some decisions on {recording.path.name} differ from those made live. {cause}"


def _same_decisions(replayed: list[Decision], live: list[Decision]) -> bool:
    return [decision.predicted for decision in replayed] == [decision.predicted for decision in live]


def describe_missing(model: Model, missing: Sequence[str]) -> str:
    """Which electrodes are interpolated, and what the model's card says that costs."""
    total = len(model.signal.channels)
    text = f"{len(missing)} of {model.name}'s {total} electrodes are missing and interpolated: {', '.join(missing)}."
    if not model.card.smaller_caps or model.card.accuracy is None:
        return f"{text} Its card does not say what that costs."
    cap, count, score = min(model.card.smaller_caps, key=lambda cap: abs(cap[1] - total + len(missing)))
    return f"{text} Its card gives {model.card.accuracy:.1%} with all of them and {score:.1%} with {count} ({cap})."


def _difference_from_live(recording: Recording, model: Model, adapt: AdaptSettings | None) -> str:
    live_model, live_adapt = recording.header.get("model"), recording.header.get("adapt")
    if not live_model:
        return ""
    if live_model.get("digest") != model.digest:
        return f"another {'version of the ' if live_model.get('name') == model.name else ''}model, {live_model['name']}"
    if not live_adapt:
        return "no adaptation" if adapt else ""
    if adapt is None or live_adapt["rule"] != adapt.rule:
        return f"--adapt {live_adapt['rule']}"
    changed = [key for key, value in adapt.model_dump(exclude={"detector"}).items() if live_adapt.get(key) != value]
    return " ".join(f"--adapt-set {key}={live_adapt.get(key)}" for key in changed)
