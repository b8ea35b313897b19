"""Export to EEG-BIDS (Pernet et al. 2019), through MNE-BIDS."""

import json
import re
import tempfile
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import mne
from mne_bids import BIDSPath, write_raw_bids

from bcidesk import __version__
from bcidesk.codes import marker_number
from bcidesk.dsp.channels import unique_names
from bcidesk.errors import BcideskError
from bcidesk.progress import Report, share, silent
from bcidesk.storage.export.annotations import annotate
from bcidesk.storage.export.bids_streams import text_events, write_physio
from bcidesk.storage.export.brainvision import write_brainvision
from bcidesk.storage.export.mne_raw import HEAD_RADIUS, describe_raw, mne_types
from bcidesk.storage.interpretation.event_names import is_executed
from bcidesk.storage.names import bids_entity, physionet_name, safe_label, subject_in_name, task_label
from bcidesk.storage.recording import Recording

_RATING = re.compile(r"rating/([^/]+)/(\d+)")
_RATING_COLUMNS = {
    "rating_scale": {"Description": "What the subject rated."},
    "rating": {"Description": "The subject's rating on that scale."},
}
_VALUE_COLUMN = {"value": {"Description": "The marker's fixed number, the same in every run; see `bcidesk codes`."}}
_ANSWER_COLUMNS = {
    "questionnaire": "The questionnaire's name.",
    "item": "The question's name.",
    "type": "sam, likert, vas (visual analogue scale) or choice.",
    "value": "The point or option chosen, from 1; on a visual analogue scale 0 to 100.",
    "label": "The chosen option's name.",
    "response_time": "Seconds from the question to the answer.",
}
_POSITIONS = f"Idealised, not measured: each electrode's direction on a sphere of radius {HEAD_RADIUS} m."


def export_bids(
    recordings: Sequence[Recording],
    root: Path,
    report: Report = silent,
    sidecars: Mapping[Path, Mapping[str, Any]] | None = None,
) -> list[Path]:
    """Adds the recordings to the data set at `root`, and returns their header files. Overwrites no recording.

    `sidecars` has, by a recording's path, more for its `_eeg.json`.
    """
    root = Path(root)
    targets = [_target(recording, root) for recording in recordings]
    _check_targets(recordings, targets)
    root.mkdir(parents=True, exist_ok=True)
    with mne.use_log_level("error"):
        for done, (recording, target) in enumerate(zip(recordings, targets, strict=True)):
            _export(recording, target, share(report, done / len(targets), (done + 1) / len(targets)))
            _complete_sidecars(recording, target, (sidecars or {}).get(recording.path, {}))
            _write_answers(recording, target)
            write_physio(recording, target.directory / target.basename.removesuffix("_eeg.vhdr"), as_text)
    return [target.fpath for target in targets]


def identity_warning(recording: Recording) -> str:
    """Other programs' headers often hold a person's name, which whoever exports the file has never seen."""
    if recording.header or not recording.subject or subject_in_name(recording.path):
        return ""
    return (
        f"The subject's ID, {safe_label(recording.subject)}, comes from the file's header. If it names a person, "
        "do not share this export: export a copy named like sub-01_task-imagery_run-1 instead."
    )


def _target(recording: Recording, root: Path) -> Any:
    task, run = _task_and_run(recording)
    subject = safe_label(recording.subject or recording.path.stem)
    session = safe_label(recording.session) if recording.session else None
    entities = {"subject": subject, "session": session, "task": task_label(task), "run": run}
    return BIDSPath(root=root, datatype="eeg", suffix="eeg", extension=".vhdr", **entities)


def _task_and_run(recording: Recording) -> tuple[str, int | None]:
    path, header = recording.path, recording.header
    if physionet := physionet_name(path):
        task = "rest" if physionet.run <= 2 else "movement" if is_executed(physionet.run) else "imagery"
        return task, physionet.run
    run = str(bids_entity(path, "run") or header.get("run") or "")
    task = bids_entity(path, "task") or (header.get("task") if run or not recording.subject else None) or path.stem
    return str(task), int(run) if run.isdecimal() else None


def _check_targets(recordings: Sequence[Recording], targets: Sequence[Any]) -> None:
    sources: dict[str, Path] = {}
    for recording, target in zip(recordings, targets, strict=True):
        if not recording.info.indices("eeg") or recording.info.indices("meg", "ecog"):
            raise BcideskError(f"{recording.path} is not an EEG recording, and EEG-BIDS holds no other. Leave it out.")
        if target.fpath.exists():
            raise BcideskError(f"{target.fpath} exists, and bcidesk never overwrites. Export to another folder.")
        # Names that differ only in case are one file on Windows and macOS.
        if (other := sources.setdefault(target.basename.lower(), recording.path)) != recording.path:
            raise BcideskError(
                f"{other} and {recording.path} would both become {target.basename}. "
                "Rename them like sub-01_task-imagery_run-1 and sub-01_task-imagery_run-2."
            )


def _export(recording: Recording, target: Any, report: Report) -> None:
    notes = sorted([*annotate(recording), *text_events(recording)], key=lambda note: note.sample)
    annotations = [note._replace(label=as_text(note.label)) for note in notes]
    numbers = {as_text(note.label): marker_number(note.label) for note in notes}
    names = unique_names([as_text(name) for name in recording.info.names])
    with tempfile.TemporaryDirectory(prefix=".export-", dir=target.root) as folder:
        draft = Path(folder) / "draft.vhdr"
        write_brainvision(recording, names, annotations, draft, report)
        raw = mne.io.read_raw_brainvision(draft, eog=())
        raw.set_channel_types(dict(zip(raw.ch_names, mne_types(recording.info), strict=True)), on_unit_change="ignore")
        describe_raw(raw, recording, annotations)
        # The recording itself is new; what gets rewritten are the tables that list it and its electrodes.
        write_raw_bids(raw, target, event_id=numbers or None, overwrite=True)


def as_text(text: str) -> str:
    """One line that a spreadsheet will not take for a formula, nor a TSV reader for a quotation or a missing value."""
    text = " ".join("".join(c if c.isprintable() else " " for c in text).replace('"', "'").split()) or "_"
    risky = (text[0] in "=+-@" and not re.fullmatch(r"[+-]?[\d.]+", text)) or text == "n/a"
    return f"_{text}" if risky else text


def _complete_sidecars(recording: Recording, target: Any, more: Mapping[str, Any]) -> None:
    stem = target.basename.removesuffix("_eeg.vhdr")
    software = {"SoftwareVersions": f"Exported by bcidesk {__version__}"}
    simulated = {"Manufacturer": "bcidesk", "TaskDescription": "Simulated: no person was recorded."}
    # MNE-BIDS takes the file format's maker for the amplifier's.
    origin = simulated if recording.info.simulated else {"Manufacturer": "n/a"}
    _update_json(target.directory / f"{stem}_eeg.json", software | origin | dict(more))
    if (target.directory / f"{stem}_events.json").exists():
        _update_json(target.directory / f"{stem}_events.json", _VALUE_COLUMN)
    for path in target.directory.glob("*_coordsystem.json"):
        _update_json(path, {"EEGCoordinateSystemDescription": _POSITIONS})
    if any(_RATING.fullmatch(event.label) for event in recording.events):
        _add_ratings(target.directory / f"{stem}_events.tsv")
        _update_json(target.directory / f"{stem}_events.json", _RATING_COLUMNS)


def _add_ratings(events: Path) -> None:
    headings, *rows = _read_table(events)
    ratings = (_RATING.fullmatch(row[headings.index("trial_type")]) for row in rows)
    cells = ([as_text(rating[1]), rating[2]] if rating else ["n/a", "n/a"] for rating in ratings)
    lines = [headings + list(_RATING_COLUMNS), *(row + added for row, added in zip(rows, cells, strict=True))]
    _write_table(events, lines)


def _write_answers(recording: Recording, target: Any) -> None:
    if answers := [entry.record | {"response_time": entry.record.get("seconds")} for entry in recording.log("answer")]:
        path = target.directory.parent / "beh" / target.basename.replace("_eeg.vhdr", "_beh.tsv")
        path.parent.mkdir(exist_ok=True)
        _write_table(path, [list(_ANSWER_COLUMNS), *([_cell(a.get(key)) for key in _ANSWER_COLUMNS] for a in answers)])
        columns = {name: {"Description": text} for name, text in _ANSWER_COLUMNS.items()}
        columns["response_time"]["Units"] = "s"
        _update_json(path.with_suffix(".json"), {"TaskName": target.task} | columns)


def describe_study(root: Path, name: str, people: Mapping[str, Mapping[str, Any]], columns: dict[str, Any]) -> None:
    """Names the data set, and fills in `columns` of participants.tsv from each subject's values, by their code."""
    headings, *rows = _read_table(root / "participants.tsv")
    listed = {row[0]: dict(zip(headings, row, strict=False)) for row in rows}
    for code, values in people.items():
        listed.get(f"sub-{safe_label(code)}", {}).update({key: _cell(values.get(key)) for key in columns})
    # MNE-BIDS adds columns that nothing fills.
    others = [key for key in headings[1:] if any(row.get(key, "n/a") != "n/a" for row in listed.values())]
    kept = list(dict.fromkeys([headings[0], *columns, *others]))
    _write_table(root / "participants.tsv", [kept, *([row.get(key, "n/a") for key in kept] for row in listed.values())])
    _update_json(root / "participants.json", columns, without=set(headings) - set(kept))
    description = root / "dataset_description.json"
    if json.loads(description.read_text(encoding="utf-8-sig")).get("Name", "").strip() in ("", "[Unspecified]"):
        _update_json(description, {"Name": name})


def _cell(value: Any) -> str:
    return "n/a" if value is None or value == "" else as_text(str(value))


def _read_table(path: Path) -> list[list[str]]:
    return [line.split("\t") for line in path.read_text(encoding="utf-8-sig").split("\n") if line]


def _write_table(path: Path, lines: Sequence[Sequence[str]]) -> None:
    path.write_text("".join("\t".join(line) + "\n" for line in lines), encoding="utf-8", newline="\n")


def _update_json(path: Path, values: dict[str, Any], without: Collection[str] = ()) -> None:
    content = json.loads(path.read_text(encoding="utf-8-sig")) if path.exists() else {}
    content = {key: value for key, value in content.items() if key not in without} | values
    path.write_text(json.dumps(content, indent=4, ensure_ascii=False) + "\n", encoding="utf-8")
