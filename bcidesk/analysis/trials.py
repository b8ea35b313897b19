"""From recordings to labelled trials, through the signal path that a live decoder uses."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bcidesk.analysis.disturbance import disturbances, is_disturbance
from bcidesk.analysis.trial_options import TrainOptions, choose_channels, choose_classes, class_counts
from bcidesk.arrays import Floats
from bcidesk.dsp.epochs import Epoch, Span, cut_epochs
from bcidesk.dsp.path import SignalPath
from bcidesk.dsp.spec import SignalSpec
from bcidesk.errors import BcideskError
from bcidesk.learn.examples import Examples
from bcidesk.learn.pipelines.base import Pipeline, Steps
from bcidesk.learn.steps.base import start_all
from bcidesk.markers import UNKNOWN, Event
from bcidesk.progress import Report, silent
from bcidesk.storage.recording import Recording

# The windows of one recording in time order, each with an event whose value is its class.
Cut = Callable[[Recording], Iterator[Epoch]]

_LOPSIDED = 0.7


@dataclass(frozen=True, eq=False)
class Trials:
    """`examples.runs` index `recordings`, and `events` holds each trial's marker. `dropped` counts trials by reason."""

    examples: Examples
    events: list[Event]
    recordings: list[Recording]
    dropped: dict[str, int]
    notes: tuple[str, ...] = ()

    @property
    def simulated(self) -> bool:
        return any(recording.info.simulated for recording in self.recordings)

    def warnings(self) -> list[str]:
        found = [f"Trials left out because {reason}: {count}." for reason, count in self.dropped.items()]
        together = [set(self.examples.labels[self.examples.runs == run]) for run in range(len(self.recordings))]
        if all(len(labels) < len(self.examples.classes) for labels in together):
            found.append(
                "No recording holds all the classes, so a classifier can score by recognising the run (the run trap). "
                "Choose classes that were recorded together (--classes)."
            )
        if (commonest := self.examples.counts.max() / len(self.examples)) > _LOPSIDED:
            found.append(f"Always naming the commonest class scores {commonest:.0%}, so judge by AUC, not by accuracy.")
        if len({recording.info.simulated for recording in self.recordings}) > 1:
            found.append("Simulated and real recordings are mixed.")
        return found + list(self.notes) + self._file_warnings()

    def _file_warnings(self) -> list[str]:
        """One line, however many there are. Being simulated is a recording's first warning, and is said elsewhere."""
        found = [(r.path.name, text) for r in self.recordings for text in r.warnings[r.info.simulated :]]
        more = f" (Warnings in the files: {len(found)}. `bcidesk info` lists them.)" * (len(found) > 1)
        return [f"{name}: {text}{more}" for name, text in found[-1:]]


class _Row(NamedTuple):
    features: Floats
    label: int
    subject: str
    time: float
    run: int
    power: float


def gather(
    recordings: Sequence[Recording],
    cut: Cut,
    steps: Steps,
    classes: tuple[str, ...],
    signal: SignalSpec,
    report: Report,
) -> Trials:
    """Runs every window through `steps`, which start afresh for each person, and keeps those of `classes`."""
    ordered = _by_person(recordings)
    rows, events, dropped = [], [], Counter[str]()
    elapsed: dict[str, float] = defaultdict(float)
    for run, recording in enumerate(ordered):
        report(run / len(ordered), f"Reading {recording.path.name}")
        subject = recording.subject or ""
        if subject not in elapsed:
            transform = start_all(steps)
        for event, window in cut(recording):
            features = None if window.samples is None else transform(window.samples[np.newaxis])[0]
            if event.value not in classes:
                continue
            if window.samples is None or features is None or not np.isfinite(features).all():
                dropped[window.problem or "its signal is not a number"] += 1
                continue
            time, power = elapsed[subject] + event.time - recording.start, window.samples.var(axis=-1).mean()
            rows.append(_Row(features, classes.index(event.value), subject, time, run, power))
            events.append(event)
        elapsed[subject] += recording.end - recording.start
    if not rows:
        reasons = "; ".join(dropped) or "there are none of these classes"
        raise BcideskError(f"No trial can be used: {reasons}. Check the window and the recordings' signal.")
    values, labels, subjects, times, runs, powers = (np.array(column) for column in zip(*rows, strict=True))
    return Trials(
        Examples(values, labels, subjects, times, runs, powers, classes, signal), events, ordered, dict(dropped)
    )


def _by_person(recordings: Sequence[Recording]) -> list[Recording]:
    people = list(dict.fromkeys(recording.subject or "" for recording in recordings))
    return sorted(recordings, key=lambda recording: people.index(recording.subject or ""))


def load_trials(
    recordings: Sequence[Recording], pipeline: Pipeline, options: TrainOptions, report: Report = silent
) -> Trials:
    """Each trial after the pipeline's label-free steps. Recordings without any of the classes are passed over."""
    classes = choose_classes(pipeline, recordings, options.classes)
    disturbed = [recording for recording in recordings if pipeline.uses_disturbance and is_disturbance(recording)]
    useful = [r for r in recordings if not class_counts([r], pipeline.trigger).keys().isdisjoint(classes)]
    useful = [recording for recording in useful if all(recording is not other for other in disturbed)] or useful
    signal = pipeline.signal(choose_channels(useful, options.channels))
    if any(channel.type == "meg" and channel.name in signal.channels for channel in useful[0].info.channels):
        # Magnetic sensors have no reference.
        signal = replace(signal, average_reference=False)
    _check_band(pipeline, signal)

    cut = partial(trial_epochs, signal=signal, trigger=pipeline.trigger, span=pipeline.span, classes=classes)
    trials = gather(useful, cut, pipeline.features(signal), classes, signal, report)
    return _with_disturbances(trials, disturbed) if pipeline.uses_disturbance else trials


def _with_disturbances(trials: Trials, recordings: Sequence[Recording]) -> Trials:
    examples = replace(trials.examples, disturbances=disturbances(recordings, trials.examples.signal))
    lacking, people = examples.people().keys() - examples.disturbances.keys(), len(examples.people())
    whose = f" for {len(lacking)} of the {people} people" if len(lacking) < people else ""
    note = f"There is no resting or sham recording{whose}. Without one, iCSP is plain four-filter CSP."
    return replace(trials, examples=examples, notes=(note,) if lacking else ())


def trial_epochs(
    recording: Recording, signal: SignalSpec, trigger: str, span: Span, classes: Sequence[str]
) -> Iterator[Epoch]:
    def is_trial(event: Event) -> bool:
        return event.kind == trigger and event.value in (*classes, UNKNOWN)

    return cut_epochs(SignalPath(signal, recording.info), span, recording.chunks(), recording.events, is_trial)


def _check_band(pipeline: Pipeline, signal: SignalSpec) -> None:
    if max(low for low, _ in signal.bands) >= signal.rate / 2:
        raise BcideskError(f"{pipeline.name} runs at {signal.rate:g} Hz, so its band must start below half of that.")
