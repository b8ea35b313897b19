"""Opening an XDF file, whoever wrote it and however it ended."""

from collections.abc import Mapping
from pathlib import Path
from typing import cast

import numpy as np

from bcidesk.errors import BcideskError
from bcidesk.markers import GAP, Event
from bcidesk.storage.recording import Recording
from bcidesk.storage.timing import note_timing
from bcidesk.storage.xdf.foreign import foreign_recording, holds_markers
from bcidesk.storage.xdf.own import OwnRecording, check_own_version, is_own
from bcidesk.storage.xdf.samples import XdfSamples
from bcidesk.storage.xdf.scan import Contents, scan
from bcidesk.storage.xdf.streams import Stream


def open_xdf(path: Path, mapping: Mapping[str, str]) -> Recording:
    contents = scan(path)
    streams = list(contents.streams.values())
    for stream in filter(is_own, streams):
        check_own_version(path, stream)
    signal = _choose_signal(path, streams)
    recording = (OwnRecording if is_own(signal) else foreign_recording)(path, signal, streams, mapping)
    samples = cast(XdfSamples, recording.samples)
    note_timing(recording, samples.firsts[:-1], samples.first_stamps)
    _note_losses(recording, samples, signal, contents)
    return recording


def _choose_signal(path: Path, streams: list[Stream]) -> Stream:
    if not streams:
        raise BcideskError(f"{path} describes no stream: its beginning is damaged or was never written. Use a backup.")
    signals = [stream for stream in streams if stream.rate and not holds_markers(stream)]
    if not signals:
        names = ", ".join(stream.name for stream in streams[:10])
        raise BcideskError(f"{path} holds no signal with a regular rate, only: {names}. Choose a file with EEG in it.")
    if not any(stream.starts for stream in signals):
        raise BcideskError(
            f"{path} holds no samples of {signals[0].name}. The recording ended before any arrived, "
            "or a firewall blocked them: check the stream and record again."
        )
    return max(signals, key=lambda s: (bool(s.starts), s.type.lower() in ("eeg", "ecog", "meg"), sum(s.sizes)))


def _note_losses(recording: Recording, samples: XdfSamples, signal: Stream, contents: Contents) -> None:
    if contents.damage:
        # Less than a visible gap may be missing, and no trial should span it.
        following = np.unique(np.searchsorted(signal.starts, [start for start, _ in contents.damage]))
        times = samples.first_stamps[following[following < len(signal.starts)]]
        recording.events += [Event(time, GAP) for time in times.tolist()]
        lost = sum(stop - start for start, stop in contents.damage)
        recording.warnings.append(
            f"The file is damaged: {lost:,} bytes cannot be read, the first at byte {contents.damage[0][0]:,}. "
            "Samples and markers there are missing; everything else was read."
        )
    if contents.cut:
        recording.warnings.append("The file is cut short. It was read up to its last whole chunk.")
    elif not signal.closed:
        recording.warnings.append("The file was not closed properly or is still being written; its end may be missing.")
