"""A recording as an MNE Raw."""

from typing import Any

import mne
import numpy as np

from bcidesk.dsp.electrodes import position_of, unit_vectors
from bcidesk.dsp.stream import ELECTRIC_TYPES, UNIT_SCALES, Channel, StreamInfo
from bcidesk.storage.export.annotations import Annotation, annotate, bad_channels
from bcidesk.storage.recording import SIMULATED_NOTE, Recording

HEAD_RADIUS = 0.095
_MNE_TYPES = {"trigger": "stim", "reference": "misc"}


def to_raw(recording: Recording) -> Any:
    """All the samples, in memory and in SI units."""
    info = recording.info
    scales = np.array([_to_si(channel) for channel in info.channels])
    data, done = np.empty((len(info.channels), len(recording.samples))), 0
    for samples, stamps in recording.chunks():
        data[:, done : done + len(stamps)] = (samples * scales).T
        done += len(stamps)
    raw = mne.io.RawArray(data, mne.create_info(list(info.names), info.rate, mne_types(info)), verbose="error")
    describe_raw(raw, recording, annotate(recording))
    return raw


def describe_raw(raw: Any, recording: Recording, annotations: list[Annotation]) -> None:
    """Gives `raw` the recording's electrode positions, bad channels and events."""
    rate = recording.info.rate
    onsets, lengths = [note.sample / rate for note in annotations], [note.length / rate for note in annotations]
    raw.set_annotations(mne.Annotations(onsets, lengths, [note.label for note in annotations]), verbose="error")
    raw.info["bads"] = [raw.ch_names[recording.info.names.index(name)] for name in bad_channels(recording)]
    raw.info["description"] = SIMULATED_NOTE if recording.info.simulated else None
    places = {name: position_of(channel) for name, channel in zip(raw.ch_names, recording.info.channels, strict=True)}
    if positions := {name: HEAD_RADIUS * unit_vectors([place])[0] for name, place in places.items() if place}:
        left, front, right = HEAD_RADIUS * np.array([[-1.0, 0, 0], [0, 1, 0], [1, 0, 0]])
        montage = mne.channels.make_dig_montage(positions, nasion=front, lpa=left, rpa=right, coord_frame="head")
        raw.set_montage(montage, on_missing="ignore", verbose="error")


def mne_types(info: StreamInfo) -> list[str]:
    return [_mne_type(channel) for channel in info.channels]


def _to_si(channel: Channel) -> float:
    """An electrode in an unknown unit is in microvolts, as it is for the decoder."""
    if channel.unit.startswith("tesla") or channel.type == "trigger":
        return 1.0
    return UNIT_SCALES.get(channel.unit, 1.0 if channel.type in ELECTRIC_TYPES else 1e6) / 1e6


def _mne_type(channel: Channel) -> str:
    if channel.type == "meg":
        return "grad" if channel.unit == "tesla/metre" else "mag"
    return _MNE_TYPES.get(channel.type, channel.type)
