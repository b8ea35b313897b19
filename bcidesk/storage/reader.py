"""Opening any supported file as a Recording."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import cast, get_args

from bcidesk.dsp.stream import ChannelType
from bcidesk.dsp.triggers import TriggerDecoder
from bcidesk.errors import BcideskError
from bcidesk.markers import Event
from bcidesk.storage.caps import apply_cap
from bcidesk.storage.event_names import is_executed, marker_label, physionet_labels
from bcidesk.storage.importers.edf import open_edf
from bcidesk.storage.importers.edf_header import BDF_MAGIC
from bcidesk.storage.marks import apply_marks, load_marks
from bcidesk.storage.names import bids_entity, natural_order, physionet_name, subject_in_name
from bcidesk.storage.plausibility import check_amplitude, check_electrodes, check_markers
from bcidesk.storage.recording import Recording
from bcidesk.storage.xdf.layout import MAGIC
from bcidesk.storage.xdf.own import OwnRecording
from bcidesk.storage.xdf.reader import open_xdf

FORMATS = {
    ".xdf": "XDF",
    ".bdf": "BDF",
    ".edf": "EDF",
    ".gdf": "GDF",
    ".vhdr": "BrainVision",
    ".set": "EEGLAB",
    ".fif": "FIF",
    ".fif.gz": "FIF",
    ".csv": "CSV",
    ".tsv": "CSV",
    ".txt": "CSV",
}
_SIGNATURES = {MAGIC: "XDF", BDF_MAGIC: "BDF", b"0       ": "EDF"}
# Opening one of these opens the header file beside it.
_COMPANIONS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}


def open_recording(
    path: str | Path,
    cap: str | None = None,
    events: Mapping[str, str] | None = None,
    roles: Mapping[str, str] | None = None,
    rate: float | None = None,
) -> Recording:
    """Never changes the file. `events` maps markers to classes or labels; `rate` is for CSV files without times."""
    path = _header_file(Path(path).expanduser())
    physionet = physionet_name(path)
    mapping = dict(events or {})
    try:
        recording = _open(path, mapping, rate)
    except OSError as error:
        raise BcideskError(f"{path} cannot be read: {error.strerror}. Check the path and its permissions.") from error
    foreign = not isinstance(recording, OwnRecording)
    # Even without a cap, BioSemi's input C3 must not pass for the electrode of that name.
    if foreign or cap or roles:
        recording.info = apply_cap(recording.info, cap, _checked_roles(roles or {}))
    if foreign:
        _interpret(recording, mapping)
    recording.subject = recording.subject or subject_in_name(path)
    if physionet:
        _name_physionet_events(recording, physionet.run)
    _add_warnings(recording)
    apply_marks(recording, load_marks(path))
    recording.events.sort(key=lambda event: event.time)
    return recording


def find_recordings(paths: Iterable[str | Path]) -> list[Path]:
    """Files stay in the order given; a folder stands for the recordings anywhere under it, in natural order."""
    found: dict[Path, Path] = {}
    for path in (Path(path).expanduser() for path in paths):
        if not path.exists():
            raise BcideskError(f"{path} does not exist. Check the path.")
        for file in _recordings_under(path) if path.is_dir() else [_header_file(path)]:
            found.setdefault(file.resolve(), file)
    return list(found.values())


def _recordings_under(folder: Path) -> list[Path]:
    visible = (p for p in folder.rglob("*") if not any(part.startswith(".") for part in p.relative_to(folder).parts))
    files = [path for path in visible if _format_by_name(path) and path.is_file()]
    # Tables beside real recordings are results and notes, and so are .tsv and .txt files in general.
    recordings = [p for p in files if _format_by_name(p) != "CSV"] or [p for p in files if p.suffix.lower() == ".csv"]
    if not recordings:
        raise BcideskError(f"There are no recordings under {folder}. bcidesk reads {_format_names()}.")
    return sorted(recordings, key=natural_order)


def _header_file(path: Path) -> Path:
    suffix = _COMPANIONS.get(path.suffix.lower())
    return path.with_suffix(suffix) if suffix and path.with_suffix(suffix).exists() else path


def _format_by_name(path: Path) -> str | None:
    return next((kind for suffix, kind in FORMATS.items() if path.name.lower().endswith(suffix)), None)


def _format_names() -> str:
    return ", ".join(dict.fromkeys(FORMATS.values()))


def _format_of(path: Path) -> str:
    if path.is_dir():
        raise BcideskError(f"{path} is a folder. Name one of the recordings in it.")
    with path.open("rb") as file:
        opening = file.read(8)
    if not opening:
        raise BcideskError(f"{path} is empty. Choose another file, or copy this one again.")
    named = _format_by_name(path)
    signed = next((kind for signature, kind in _SIGNATURES.items() if opening.startswith(signature)), None)
    if named in _SIGNATURES.values() and not signed:
        raise BcideskError(f"{path} does not begin as {named} files do. It is damaged or in another format.")
    if kind := named if named == "CSV" and signed == "EDF" else signed or named:
        return kind
    raise BcideskError(
        f"{path} is in no format that bcidesk reads. Unpack it, or save it as one of: {_format_names()}."
    )


def _open(path: Path, mapping: Mapping[str, str], rate: float | None) -> Recording:
    kind = _format_of(path)
    if kind == "XDF":
        return open_xdf(path, mapping)
    if kind in ("EDF", "BDF"):
        return open_edf(path, mapping)
    if kind == "CSV":
        from bcidesk.storage.importers.table import open_table

        return open_table(path, mapping, rate)
    from bcidesk.storage.importers.through_mne import open_with_mne

    return open_with_mne(path, kind, mapping)


def _checked_roles(roles: Mapping[str, str]) -> dict[str, ChannelType]:
    known = get_args(ChannelType)
    if unknown := [role for role in roles.values() if role.lower() not in known]:
        raise BcideskError(f"There is no role {unknown[0]!r}. Use one of: {', '.join(known)}.")
    return {name: cast(ChannelType, role.lower()) for name, role in roles.items()}


def _interpret(recording: Recording, mapping: Mapping[str, str]) -> None:
    """What the engine has already done for our own recordings. A patient field is often left over, so names win."""
    recording.subject = subject_in_name(recording.path) or recording.subject
    recording.session = bids_entity(recording.path, "ses")
    # A file may hold its triggers both as markers and in their channel.
    rate = recording.info.rate
    marked = {(round(time * rate), label) for time, label in recording.events}
    triggers = (Event(time, marker_label(label, mapping)) for time, label in _triggers(recording))
    recording.events += [event for event in triggers if (round(event.time * rate), event.label) not in marked]


def _triggers(recording: Recording) -> list[Event]:
    decoders = {index: TriggerDecoder() for index in recording.info.indices("trigger")}
    # Neuromag's single lines repeat what its sum channel says.
    sums = [index for index in decoders if recording.info.names[index] in ("STI 014", "STI101")]
    events = []
    for samples, stamps in recording.chunks() if decoders else ():
        for index in sums or decoders:
            events += decoders[index](samples[:, index], stamps)
    return events


def _name_physionet_events(recording: Recording, run: int) -> None:
    labels = physionet_labels(run)
    recording.events = [Event(time, labels.get(label, label)) for time, label in recording.events]
    if is_executed(run):
        recording.warnings.append(f"In PhysioNet run {run} the movements were executed, not imagined.")


def _add_warnings(recording: Recording) -> None:
    if recording.info.simulated:
        recording.warnings.insert(0, "This recording is simulated.")
    # Our own recordings must give what they gave live, so they are never corrected.
    check_amplitude(recording, correct=not isinstance(recording, OwnRecording))
    check_electrodes(recording)
    check_markers(recording)
