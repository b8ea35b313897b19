"""The formats that MNE-Python reads for us (Gramfort et al. 2013)."""

import io
import re
import struct
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne
import numpy as np

from bcidesk.dsp.channels import NO_UNIT
from bcidesk.dsp.electrodes import standard_name, standard_positions
from bcidesk.dsp.stream import MAX_CHANNELS, Chunk, Position
from bcidesk.errors import BcideskError
from bcidesk.markers import GAP, Event, bad_channel_label
from bcidesk.storage.interpretation.event_names import marker_label
from bcidesk.storage.interpretation.writers import Description
from bcidesk.storage.recording import SIMULATED_NOTE, EvenSamples, Imported
from bcidesk.storage.text import decode

_COPY = "It may be cut short, or lack the files that were saved with it. Copy it again, or export it as EDF"
# For each format: MNE's reader, what it must be told, and what to try if it fails.
_READERS: dict[str, tuple[str, dict[str, Any], str]] = {
    "GDF": (
        "gdf",
        {},
        "It may be cut short, or mix sample types, which MNE cannot read. Copy it, or convert it to EDF",
    ),
    "BrainVision": ("brainvision", {}, "Keep the .vhdr, .vmrk and .eeg files together, under one name"),
    "EEGLAB": ("eeglab", {}, "Save it as continuous data, and keep any .fdt file beside it"),
    "FIF": ("fif", {}, "It may be cut short, or hold epochs rather than continuous data. Copy or save it again"),
    "Neuroscan": ("cnt", {}, _COPY),
    "ANT Neuro": ("ant", {}, _COPY),
    "Curry": ("curry", {}, _COPY),
    "EGI": ("egi", {}, _COPY),
    "Nihon Kohden": ("nihon", {}, _COPY),
    "Neuroelectrics": ("nedf", {}, _COPY),
    "Nicolet": ("nicolet", {"ch_type": "eeg"}, _COPY),
    "Persyst": ("persyst", {}, _COPY),
    "eXimia": ("eximia", {}, _COPY),
    "Blackrock": ("nsx", {}, _COPY),
    "MEF": ("mef", {}, _COPY),
    "KIT": ("kit", {}, _COPY),
    "CTF": ("ctf", {}, _COPY),
    "FieldTrip": ("fieldtrip", {"info": None}, "Of MATLAB files, only FieldTrip's continuous `data` can be read"),
}
_UNITS = {"mag": "tesla", "grad": "tesla/metre"}
_ELECTRIC = ("eeg", "ecog", "seeg", "dbs", "eog", "emg", "ecg")
_JOINS = ("boundary", "edge boundary", "bad boundary", "new segment/")
# MNE's log level is one for the whole process.
_MNE_LOCK = threading.RLock()


class MneSamples(EvenSamples):
    def __init__(self, path: Path, kind: str, raw: Any) -> None:
        super().__init__(int(raw.n_times), float(raw.info["sfreq"]))
        self._path, self._kind, self._raw = path, kind, raw
        self._scales = np.array([1e6 if found in _ELECTRIC else 1.0 for found in raw.get_channel_types()])
        if kind in ("GDF", "FieldTrip", "eXimia") and len(self):
            self._undo_missed_unit()

    def read(self, start: int, stop: int) -> Chunk:
        start, stop = max(start, 0), min(stop, len(self))
        # MNE can begin to read a .nedf file only at one of its blocks of five samples.
        early, values = start % 5 if self._kind == "Neuroelectrics" else 0, np.empty((0, len(self._scales)))
        if start < stop:
            with _explained(self._path, self._kind):
                values = self._raw.get_data(start=start - early, stop=stop).T[early:]
        return Chunk((values * self._scales).astype(np.float32, order="C"), np.arange(start, stop) / self.rate)

    def _undo_missed_unit(self) -> None:
        """MNE takes the microvolts of GDF 1, FieldTrip and eXimia for volts. No EEG varies by 0.1 V."""
        middle = len(self) // 2
        electric = self._scales > 1
        spreads = self.read(middle, middle + int(self.rate)).samples[:, electric].std(axis=0)
        if electric.any() and np.median(spreads) > 1e5:
            self._scales[electric] = 1.0


def open_with_mne(path: Path, kind: str, mapping: Mapping[str, str]) -> Imported:
    warnings, markers = list[str](), None
    reader, options, _ = _READERS[kind]
    if kind == "BrainVision":
        data, markers = _brainvision_files(path, warnings)
        options = {"overrides": {"marker_fname": markers or False} | ({"data_fname": data} if data else {})}
    with _explained(path, kind):
        raw = _read_gdf(path) if kind == "GDF" else getattr(mne.io, f"read_raw_{reader}")(path.resolve(), **options)
        if kind == "Nihon Kohden":
            # MNE takes any name with a Z in it, such as CZ, for the impedance input.
            raw.set_channel_types({n: "eeg" for n in raw.ch_names if standard_name(n) in standard_positions()})
    samples = MneSamples(path, kind, raw)
    imported = Imported.of(path, _describe(path, kind, raw), samples, warnings)
    recording = imported.recording
    recording.subject = _subject(raw)
    bad = [name for name, label in zip(recording.info.names, raw.ch_names, strict=True) if label in raw.info["bads"]]
    recording.events += [Event(0.0, bad_channel_label(name, True)) for name in bad]
    _take_annotations(imported, raw, mapping)
    if kind == "BrainVision" and _is_cut(path, markers, raw):
        warnings.append("The file is cut short. It was read up to its last whole sample.")
    return imported


@contextmanager
def _explained(path: Path, kind: str) -> Iterator[None]:
    try:
        with _MNE_LOCK, mne.use_log_level("critical"):
            yield
    except Exception as error:  # MNE's readers fail in every possible way on a damaged file.
        if package := re.search(
            r"pip install (\w+)|No module named '(\w+)|[Tt]he (\w+) (?:module|package)", str(error)
        ):
            name = package[1] or package[2] or package[3]
            raise BcideskError(f"{path} is in {kind}'s format, which needs the package {name}. Install it.") from error
        reason = " ".join(str(error).split())[:200].rstrip(".") or "its content is not as the format prescribes"
        raise BcideskError(f"{path} cannot be read as {kind} ({reason}). {_READERS[kind][2]}.") from error


def _check_gdf_sizes(path: Path) -> None:
    """MNE believes a damaged header, and fills the memory with what it announces."""
    with path.open("rb") as file:
        fixed = file.read(256)
        records, channels = struct.unpack_from("<q8xI" if fixed[4:8] < b"1.90" else "<q8xH", fixed, 236)
        if not 0 < channels <= MAX_CHANNELS:
            raise ValueError(f"it announces {channels:,} channels")
        file.seek(256 + 216 * channels)
        values = sum(struct.unpack(f"<{channels}I", file.read(4 * channels)))
    if max(records, 1) * values > path.stat().st_size:
        raise ValueError("it announces more samples than it can hold")


def _read_gdf(path: Path) -> Any:
    _check_gdf_sizes(path)
    try:
        return mne.io.read_raw_gdf(path.resolve())
    except IndexError:
        # The table of events is optional, but MNE reads its first byte. Zero there says that there is none.
        return mne.io.read_raw_gdf(io.BytesIO(path.read_bytes() + b"\0"), preload=True)


def _brainvision_files(header: Path, warnings: list[str]) -> tuple[Path | None, Path | None]:
    """The data and marker files that the header names or, after renaming, those that share its name."""
    text, found = decode(header.read_bytes()), list[Path | None]()
    beside = {path.name.lower(): path for path in sorted(header.resolve().parent.iterdir())}
    for key, suffixes in (("DataFile", (".eeg", ".dat")), ("MarkerFile", (".vmrk", ".amrk"))):
        entry = re.search(rf"(?mi)^{key}=(.*\S)", text)
        named = entry[1].replace("$b", header.stem) if entry else ""
        exact = header.resolve().parent / named
        candidates = [re.split(r"[\\/]", named)[-1], *(header.stem + suffix for suffix in suffixes)]
        file = exact if exact.is_file() else next((beside[c.lower()] for c in candidates if c.lower() in beside), None)
        if named and file and file != exact:
            warnings.append(f"The header names {named}, which is not there; {file.name} was read in its place.")
        elif named and not file and key == "MarkerFile":
            warnings.append(f"The marker file {named}, which the header names, is missing, so there are no markers.")
        found.append(file)
    return found[0], found[1]


def _describe(path: Path, kind: str, raw: Any) -> Description:
    types = raw.get_channel_types()
    units = ["microvolts" if found in _ELECTRIC else _UNITS.get(found, NO_UNIT) for found in types]
    # Only FIF stores that a channel is EEG. Elsewhere it is what MNE calls any channel.
    types = ["" if found == "eeg" and kind != "FIF" else found for found in types]
    if kind == "FieldTrip":
        # Without a list of sensors, MNE takes all its channels for misc.
        units = ["" if found == "misc" else unit for found, unit in zip(types, units, strict=True)]
        types = ["" if found == "misc" else found for found in types]
    # EGI has a channel for each kind of event, and MNE has made annotations of them.
    types = ["misc" if found == "stim" and kind == "EGI" and len(raw.annotations) else found for found in types]
    positions = [_position(entry["loc"][:3]) for entry in raw.info["chs"]]
    simulated = _is_simulated(path, kind, raw)
    return Description(
        path.stem, float(raw.info["sfreq"]), raw.ch_names, types, units, "", "float32", simulated, positions=positions
    )


def _position(location: Any) -> Position | None:
    x, y, z = map(float, location)
    return (x, y, z) if np.linalg.norm(location) > 0 else None


def _is_cut(header: Path, markers: Path | None, raw: Any) -> bool:
    """BrainVision states no length, but a cut leaves part of a sample, or markers beyond the last one."""
    places = re.findall(rb"(?m)^Mk\d+=[^,]*,[^,]*,(\d{1,15})", markers.read_bytes() if markers else b"")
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


def _take_annotations(imported: Imported, raw: Any, mapping: Mapping[str, str]) -> None:
    recording, events = imported.recording, imported.markers.setdefault("the list of events", [])
    for note in raw.annotations:
        time, text = float(note["onset"] - raw.first_time), str(note["description"])
        # BrainVision files call any free text a comment.
        text = text.removeprefix("Comment/")
        if text.lower() in _JOINS:
            recording.events += [Event(time, GAP)] if time > 0 else []
        elif text.lower().startswith("bad") and note["duration"] > 0:
            recording.bad_spans.append((time, time + float(note["duration"])))
        else:
            events.append(Event(time, marker_label(text, mapping)))
