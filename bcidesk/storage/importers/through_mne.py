"""GDF, BrainVision, EEGLAB and FIF, read by MNE-Python (Gramfort et al. 2013)."""

import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from bcidesk.dsp.channels import NO_UNIT, describe_channels
from bcidesk.dsp.electrodes import standard_positions
from bcidesk.dsp.stream import Channel, Chunk, StreamInfo
from bcidesk.errors import BcideskError
from bcidesk.markers import GAP, Event, bad_channel_label
from bcidesk.storage.event_names import marker_label
from bcidesk.storage.recording import SIMULATED_NOTE, Recording

_READERS = {"GDF": "read_raw_gdf", "BrainVision": "read_raw_brainvision", "EEGLAB": "read_raw_eeglab"}
_REMEDIES = {
    "GDF": "It may be cut short, or mix sample types, which MNE cannot read. Copy it again, or convert it to EDF",
    "BrainVision": "Keep the .vhdr, .vmrk and .eeg files together under their original names",
    "EEGLAB": "Save it as continuous data in MATLAB's version 7 format, and keep any .fdt file beside it",
    "FIF": "It may be cut short, or hold epochs rather than continuous data. Copy or save it again",
}
_UNITS = {"mag": "tesla", "grad": "tesla/metre"}
_ELECTRIC = ("eeg", "ecog", "seeg", "dbs", "eog", "emg", "ecg")
_JOINS = ("boundary", "edge boundary", "bad boundary", "new segment/")
# MNE's log level is one for the whole process.
_MNE_LOCK = threading.RLock()


class MneSamples:
    def __init__(self, path: Path, kind: str, raw: Any) -> None:
        self._path, self._kind, self._raw = path, kind, raw
        self._scales = np.array([1e6 if found in _ELECTRIC else 1.0 for found in raw.get_channel_types()])
        if kind == "GDF" and len(self):
            self._undo_missed_unit()

    def __len__(self) -> int:
        return int(self._raw.n_times)

    def read(self, start: int, stop: int) -> Chunk:
        start, stop = max(start, 0), min(stop, len(self))
        with _explained(self._path, self._kind):
            values = self._raw.get_data(start=start, stop=stop).T if start < stop else np.empty((0, len(self._scales)))
        return Chunk((values * self._scales).astype(np.float32, order="C"), np.arange(start, stop) / self._rate)

    def index_at(self, time: float) -> int:
        return int(np.clip(np.ceil(time * self._rate - 1e-6), 0, len(self)))

    def _undo_missed_unit(self) -> None:
        """MNE does not know the µ of GDF 1, and hands such channels over unscaled. No EEG varies by 0.1 V."""
        middle = len(self) // 2
        electric = self._scales > 1
        spreads = self.read(middle, middle + int(self._rate)).samples[:, electric].std(axis=0)
        if electric.any() and np.median(spreads) > 1e5:
            self._scales[electric] = 1.0

    @property
    def _rate(self) -> float:
        return float(self._raw.info["sfreq"])


def open_with_mne(path: Path, kind: str, mapping: Mapping[str, str]) -> Recording:
    with _explained(path, kind):
        raw = getattr(mne.io, _READERS.get(kind, "read_raw_fif"))(path.resolve())
    info = StreamInfo(path.stem, float(raw.info["sfreq"]), _channels(raw), simulated=_is_simulated(path, kind, raw))
    samples = MneSamples(path, kind, raw)
    if not len(samples.read(len(samples) - 1, len(samples)).stamps):
        raise BcideskError(f"{path} holds a header but no samples. Choose another file, or copy this one again.")
    recording = Recording(path, info, samples, 0.0, (len(samples) - 1) / info.rate, subject=_subject(raw))
    bad = [name for name, label in zip(info.names, raw.ch_names, strict=True) if label in raw.info["bads"]]
    recording.events += [Event(0.0, bad_channel_label(name, True)) for name in bad]
    _take_annotations(recording, raw, mapping)
    if kind == "BrainVision" and _is_cut(path, raw):
        recording.warnings.append("The file is cut short. It was read up to its last whole sample.")
    return recording


@contextmanager
def _explained(path: Path, kind: str) -> Iterator[None]:
    try:
        with _MNE_LOCK, mne.use_log_level("critical"):
            yield
    except Exception as error:  # MNE's readers fail in every possible way on a damaged file.
        reason = " ".join(str(error).split())[:200].rstrip(".") or "its content is not as the format prescribes"
        raise BcideskError(f"{path} cannot be read as {kind} ({reason}). {_REMEDIES[kind]}.") from error


def _channels(raw: Any) -> tuple[Channel, ...]:
    types = raw.get_channel_types()
    units = ["microvolts" if kind in _ELECTRIC else _UNITS.get(kind, NO_UNIT) for kind in types]
    channels = describe_channels(raw.ch_names, types, units)
    return tuple(_placed(channel, entry["loc"][:3]) for channel, entry in zip(channels, raw.info["chs"], strict=True))


def _placed(channel: Channel, location: Any) -> Channel:
    """Only an electrode without a standard name takes its position from the file."""
    if channel.type != "eeg" or channel.name in standard_positions() or not np.linalg.norm(location) > 0:
        return channel
    x, y, z = map(float, location)
    return replace(channel, position=(x, y, z))


def _is_cut(header: Path, raw: Any) -> bool:
    """BrainVision states no length, but a cut leaves part of a sample, or markers beyond the last one."""
    markers = header.with_suffix(".vmrk")
    places = re.findall(rb"(?m)^Mk\d+=[^,]*,[^,]*,(\d{1,15})", markers.read_bytes() if markers.exists() else b"")
    ragged = b"=BINARY" in header.read_bytes().upper() and Path(raw.filenames[0]).stat().st_size % raw.n_times
    return bool(ragged) or any(int(place) > raw.n_times + 1 for place in places)


def _is_simulated(path: Path, kind: str, raw: Any) -> bool:
    """Simulated data stay marked as such through an export."""
    if kind == "BrainVision":
        return SIMULATED_NOTE.encode() in path.read_bytes()
    return SIMULATED_NOTE in (raw.info["description"] or "")


def _subject(raw: Any) -> str | None:
    code = str((raw.info.get("subject_info") or {}).get("his_id") or "").strip()
    return None if code in ("", "X") else code


def _take_annotations(recording: Recording, raw: Any, mapping: Mapping[str, str]) -> None:
    for note in raw.annotations:
        time, text = float(note["onset"] - raw.first_time), str(note["description"])
        # BrainVision files call any free text a comment.
        text = text.removeprefix("Comment/")
        if text.lower() in _JOINS:
            recording.events += [Event(time, GAP)] * (time > 0)
        elif text.lower().startswith("bad") and note["duration"] > 0:
            recording.bad_spans.append((time, time + float(note["duration"])))
        else:
            recording.events.append(Event(time, marker_label(text, mapping)))
