"""What a model should be blind to: the signal of resting recordings and of sham feedback."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from bcidesk.analysis.sliding_windows import sliding_windows
from bcidesk.arrays import Floats
from bcidesk.dsp.spec import SignalSpec
from bcidesk.learn.decoder import OUTPUTS_PER_SECOND
from bcidesk.learn.matrices import covariance
from bcidesk.storage.recording import Recording


def is_disturbance(recording: Recording) -> bool:
    sham = recording.header.get("settings", {}).get("mode") == "sham"
    return sham or not any(event.kind in ("cue", "key") for event in recording.events)


def disturbances(recordings: Sequence[Recording], signal: SignalSpec) -> dict[str, Floats]:
    """By subject, the mean covariance over every usable second."""
    found = defaultdict(list)
    for recording in recordings:
        windows = [window.samples for window in sliding_windows(recording, signal, 1.0, OUTPUTS_PER_SECOND)]
        if usable := [covariance(samples[0]) for samples in windows if samples is not None]:
            found[recording.subject or ""].append(np.mean(usable, axis=0))
    return {subject: np.mean(matrices, axis=0) for subject, matrices in found.items()}
