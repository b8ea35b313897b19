"""What a model should be blind to: the signal of resting recordings and of sham feedback."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bcidesk.analysis.sliding_windows import sliding_windows
from bcidesk.arrays import Floats
from bcidesk.dsp.spec import SignalSpec
from bcidesk.learn.decoder import OUTPUTS_PER_SECOND
from bcidesk.learn.matrices import covariance
from bcidesk.storage.recording import Recording

_KINDS = ("eyes", "disturbance")


def is_disturbance(recording: Recording, named: Sequence[Path] = ()) -> bool:
    """It must say so by its markers, or be `named`. A file that merely lacks cues may well hold the task itself."""
    if any(recording.path.resolve().is_relative_to(path.resolve()) for path in named):
        return True
    kinds = {event.kind for event in recording.events}
    return not kinds.isdisjoint(_KINDS) and kinds.isdisjoint(("cue", "key"))


def disturbance_covariance(recordings: Sequence[Recording], signal: SignalSpec) -> Floats | None:
    """The mean over every usable second. The instructions before the first marker are left out."""
    found = []
    for recording in recordings:
        start = next((event.time for event in recording.events if event.kind in _KINDS), recording.start)
        windows = (w.samples for w in sliding_windows(recording, signal, 1.0, OUTPUTS_PER_SECOND) if w.end > start)
        if usable := [covariance(samples[0]) for samples in windows if samples is not None]:
            found.append(np.mean(usable, axis=0))
    return np.mean(found, axis=0) if found else None
