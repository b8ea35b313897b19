"""A first look at some recordings: what there is to train on."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bcidesk.analysis.people import by_person
from bcidesk.analysis.trial_options import TrainOptions, brain_channels, class_counts, open_all
from bcidesk.progress import Report, silent

_TRIGGERS = ("cue", "key", "feedback", "flash")


@dataclass(frozen=True)
class Survey:
    """`classes` are counted for each trigger. `channels` are in every recording. `others` are further markers."""

    recordings: int
    people: int
    channels: tuple[str, ...]
    classes: dict[str, dict[str, int]]
    others: tuple[str, ...]


def survey(paths: Sequence[Path], options: TrainOptions, report: Report = silent) -> Survey:
    recordings = open_all(paths, options, report)
    shared = set.intersection(*(set(recording.info.names) for recording in recordings))
    others = Counter(
        event.label for recording in recordings for event in recording.events if event.kind not in _TRIGGERS
    )
    return Survey(
        len(recordings),
        len(by_person(recordings)),
        tuple(name for name in brain_channels(recordings[0]) if name in shared),
        {trigger: class_counts(recordings, trigger) for trigger in _TRIGGERS},
        tuple(label for label, _ in others.most_common(6)),
    )
