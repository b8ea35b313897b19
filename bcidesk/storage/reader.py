"""Opening any supported file as a Recording."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import cast, get_args

import numpy as np

from bcidesk.arrays import Array
from bcidesk.dsp.electrodes import position_of
from bcidesk.dsp.stream import ChannelType
from bcidesk.errors import BcideskError
from bcidesk.markers import Event, bad_channel_label
from bcidesk.storage.formats import find_recordings, format_of, header_file
from bcidesk.storage.importers.edf import open_edf
from bcidesk.storage.interpretation.caps import apply_cap, needs_cap
from bcidesk.storage.interpretation.channels import Choices, Interpretation, in_unit, interpret, unplaced_channels
from bcidesk.storage.interpretation.event_names import is_executed, physionet_labels
from bcidesk.storage.interpretation.evidence import UNIX_SECONDS, amplitude_doubt
from bcidesk.storage.interpretation.markers import Merger
from bcidesk.storage.interpretation.triggers import read_triggers
from bcidesk.storage.marks import apply_marks, load_marks
from bcidesk.storage.names import bids_entity, physionet_name, subject_in_name
from bcidesk.storage.recording import Imported, Recording, ScaledSamples
from bcidesk.storage.text import some_of
from bcidesk.storage.xdf.reader import open_xdf

__all__ = ["find_recordings", "open_recording"]

# How much of a file is looked at when it does not say which channels are EEG.
_EVIDENCE_VALUES = 4_000_000
_EVIDENCE_PIECES = 12
_MARKER_MARGIN_SECONDS = 10.0


def open_recording(
    path: str | Path,
    cap: str | None = None,
    events: Mapping[str, str] | None = None,
    roles: Mapping[str, str] | None = None,
    rate: float | None = None,
    stream: str | None = None,
    markers: str | Sequence[str] | None = None,
    unit: str | None = None,
) -> Recording:
    """Never changes the file. `events` maps markers to classes or labels; `rate` is for CSV files without times.

    `stream` and `markers` choose among an XDF file's streams, and `unit` overrules the unit of the EEG.
    """
    path = header_file(Path(path).expanduser())
    mapping, choices = dict(events or {}), Choices(cap, _checked_roles(roles or {}), unit)
    try:
        opened = _open(path, mapping, rate, stream, [markers] if isinstance(markers, str) else markers)
    except OSError as error:
        raise BcideskError(f"{path} cannot be read: {error.strerror}. Check the path and its permissions.") from error
    recording = (
        _interpret(opened, choices, mapping) if isinstance(opened, Imported) else _overrule(opened, choices, mapping)
    )
    recording.subject = recording.subject or subject_in_name(path)
    if physionet := physionet_name(path):
        _name_physionet_events(recording, physionet.run)
    if recording.info.simulated:
        recording.warnings.insert(0, "This recording is simulated.")
    recording.warnings += _electrode_doubts(recording) + _marker_doubts(recording)
    apply_marks(recording, load_marks(path))
    recording.events.sort(key=lambda event: event.time)
    return recording


def _open(
    path: Path, mapping: Mapping[str, str], rate: float | None, stream: str | None, markers: Sequence[str] | None
) -> Recording | Imported:
    kind = format_of(path)
    if kind == "XDF":
        return open_xdf(path, mapping, stream, markers)
    if kind in ("EDF", "BDF"):
        imported = open_edf(path, mapping)
    elif kind == "CSV":
        from bcidesk.storage.importers.tables.reader import open_table

        imported = open_table(path, mapping, rate)
    elif kind == "BCI2000":
        from bcidesk.storage.importers.bci2000 import open_bci2000

        imported = open_bci2000(path, mapping)
    else:
        from bcidesk.storage.importers.through_mne import open_with_mne

        imported = open_with_mne(path, kind, mapping)
    if stream or markers:
        imported.recording.warnings.append(
            f"Only XDF files have streams to choose from; this {kind} file is read whole."
        )
    return imported


def _checked_roles(roles: Mapping[str, str]) -> dict[str, ChannelType]:
    known = get_args(ChannelType)
    if unknown := [role for role in roles.values() if role.lower() not in known]:
        raise BcideskError(f"There is no role {unknown[0]!r}. Use one of: {', '.join(known)}.")
    return {name: cast(ChannelType, role.lower()) for name, role in roles.items()}


def _overrule(recording: Recording, choices: Choices, mapping: Mapping[str, str]) -> Recording:
    """Our own recordings must give what they gave live, so only the user corrects them."""
    if choices.cap or choices.roles:
        read_live = recording.info.indices("trigger")
        recording.info = apply_cap(recording.info, choices.cap, choices.roles)
        overlooked = [index for index in recording.info.indices("trigger") if index not in read_live]
        recording.events += [
            event for found in read_triggers(recording, overlooked, mapping).values() for event in found
        ]
    if choices.unit:
        _adopt(recording, in_unit(recording.info, choices.unit))
    if (doubt := amplitude_doubt(recording.info, _some_samples(recording, False))) and doubt not in recording.warnings:
        recording.warnings.append(doubt)
    notes = recording.header.get("reading")
    recording.info = replace(recording.info, notes=tuple(map(str, notes)) if isinstance(notes, list) else ())
    return recording


def _interpret(imported: Imported, choices: Choices, mapping: Mapping[str, str]) -> Recording:
    """What the engine does live for our own recordings."""
    recording, merger = imported.recording, Merger()
    samples = _some_samples(recording, bool(unplaced_channels(imported.source)))
    declared = recording.info.names
    _adopt(recording, interpret(imported.source, choices, samples))
    renamed = {
        bad_channel_label(a, True): bad_channel_label(b, True)
        for a, b in zip(declared, recording.info.names, strict=True)
    }
    recording.events = [Event(time, renamed.get(label, label)) for time, label in recording.events]
    triggers = recording.info.indices("trigger")
    origins = imported.markers | {
        f"the channel {name}": found for name, found in read_triggers(recording, triggers, mapping).items()
    }
    for origin, events in origins.items():
        recording.events += merger.take(origin, events)
    counted = [f"{origin} ({len(events)})" for origin, events in origins.items() if events]
    notes = [*imported.notes, *([f"Markers come from {some_of(counted)}."] if counted else []), *merger.notes]
    recording.info = replace(recording.info, notes=(*recording.info.notes, *notes))
    recording.warnings += [*recording.info.doubts, *merger.doubts]
    # A patient field is often left over, so names win.
    recording.subject = subject_in_name(recording.path) or recording.subject
    recording.session = bids_entity(recording.path, "ses")
    return recording


def _adopt(recording: Recording, interpretation: Interpretation) -> None:
    recording.info = interpretation.info
    if interpretation.gains is not None:
        recording.samples = ScaledSamples(recording.samples, interpretation.gains)


def _some_samples(recording: Recording, thorough: bool) -> Array:
    """Three seconds from across the file or, if `thorough`, as much of it as is cheap to hold."""
    second, total, pieces = max(int(recording.info.rate), 16), len(recording.samples), 3
    length = second
    if thorough:
        pieces = _EVIDENCE_PIECES
        length = max(_EVIDENCE_VALUES // (pieces * len(recording.info.channels) * second), 1) * second
    if pieces * length >= total:
        return recording.samples.read(0, total).samples
    starts = ((total - length) * piece // (pieces + 1) for piece in range(1, pieces + 1))
    return np.concatenate([recording.samples.read(start, start + length).samples for start in starts])


def _name_physionet_events(recording: Recording, run: int) -> None:
    labels = physionet_labels(run)
    recording.events = [Event(time, labels.get(label, label)) for time, label in recording.events]
    if is_executed(run):
        recording.warnings.append(f"In PhysioNet run {run} the movements were executed, not imagined.")


def _electrode_doubts(recording: Recording) -> list[str]:
    if needs_cap(recording.info):
        return ["The channels have BioSemi's input names (A1, A2...). Choose a cap (--cap)."]
    unplaced = some_of([c.name for c in recording.info.channels if c.type == "eeg" and position_of(c) is None])
    advice = "A cap file (--cap) can name or place them."
    return [f"Not recognised as electrodes, so missing from scalp maps: {unplaced}. {advice}"] if unplaced else []


def _marker_doubts(recording: Recording) -> list[str]:
    """A marker stream on another clock puts all its markers far from the samples."""
    first, last = recording.start - _MARKER_MARGIN_SECONDS, recording.end + _MARKER_MARGIN_SECONDS
    outside = sum(not first <= event.time <= last for event in recording.events)
    cause = "They may be on another clock, or the samples may be incomplete."
    if any(abs(event.time - recording.start) > UNIX_SECONDS[0] for event in recording.events):
        cause = (
            "They are on another clock: one program stamps in Unix time, and the file does not relate that to LSL's."
        )
    return [f"{outside} of {len(recording.events)} markers lie well outside the samples. {cause}"] if outside else []
