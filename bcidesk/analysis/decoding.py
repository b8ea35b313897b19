"""Runs recordings through a model, by the same path that a live run takes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from bcidesk.errors import BcideskError
from bcidesk.learn.adaptation.settings import AdaptSettings
from bcidesk.learn.decoder import Decoder
from bcidesk.learn.model import Model
from bcidesk.learn.results import Decision, Logged, Output, Result, accuracy
from bcidesk.progress import Report, share, silent
from bcidesk.storage.recording import Recording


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
    runs: list[DecodedRun]
    warnings: list[str]

    @property
    def decisions(self) -> list[Decision]:
        return [decision for run in self.runs for decision in run.decisions]

    @property
    def accuracy(self) -> float | None:
        return accuracy(self.decisions)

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
    if not continuous:
        check_cues(recordings, model)
    runs, warnings = [], []
    for person in by_person(recordings):
        decoder = Decoder(model, person[0].info, continuous)
        for recording in person:
            decoder.start_run(recording.info)
            part = share(report, len(runs) / len(recordings), (len(runs) + 1) / len(recordings))
            runs.append(_decode_run(decoder, recording, part))
            warnings += _warnings(recording, decoder, adapt)
    return Decoding(runs, list(dict.fromkeys(warnings)))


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
    done = 0
    for chunk in recording.chunks():
        report(done / len(recording.samples), f"Decoding {recording.path.name}")
        run.add(decoder.push(chunk))
        done += len(chunk.stamps)
    run.add(decoder.finish())
    return run


def _warnings(recording: Recording, decoder: Decoder, adapt: AdaptSettings | None) -> Iterator[str]:
    model = decoder.model
    yield from (f"{recording.path.name}: {warning}" for warning in recording.warnings)
    if not any(model.is_trial(event) for event in recording.events):
        yield _no_cues(recording, model)
    if decoder.missing:
        yield describe_missing(model, decoder.missing)
    if difference := _difference_from_live(recording, model, adapt):
        yield f"{recording.path.name} was recorded with {difference}, so these are not the decisions made live."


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
