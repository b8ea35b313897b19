"""File names: making safe ones, and reading the subject and run from BIDS and PhysioNet ones."""

import hashlib
import itertools
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

_LONGEST_LABEL = 32


class PhysionetName(NamedTuple):
    subject: str
    run: int


def safe_label(text: str) -> str:
    """Letters and digits only, as BIDS asks. Text that had to change gets a checksum, so two people never merge."""
    text = unicodedata.normalize("NFC", text.strip())
    label = _letters_and_digits(text)[:_LONGEST_LABEL]
    if label and label == text:
        return label
    return f"{label[: _LONGEST_LABEL - 7]}x{hashlib.sha256(text.encode(errors='replace')).hexdigest()[:6]}"


def task_label(task: str) -> str:
    """`motorimagery` for `motor-imagery`."""
    return _letters_and_digits(task)[:_LONGEST_LABEL] or "unnamed"


def recording_path(out: Path, subject: str, task: str, session: str | int | None = None) -> tuple[Path, str, int]:
    """The next free run's path under `out`, with its session (1 unless given) and run number. Creates nothing."""
    session = "1" if session is None or not str(session).strip() else str(session).strip()
    person, visit = f"sub-{safe_label(subject)}", f"ses-{safe_label(session)}"
    folder, stem = Path(out) / person / visit / "eeg", f"{person}_{visit}_task-{task_label(task)}"
    used = (bids_entity(path, "run") or "" for path in folder.glob(f"{stem}_run-*"))
    first = max((int(run) for run in used if run.isdecimal()), default=0) + 1
    paths = ((folder / f"{stem}_run-{run}_eeg.xdf", session, run) for run in itertools.count(first))
    return next(found for found in paths if not found[0].exists())


def count_recordings(out: Path, subject: str) -> int:
    """Of all the subject's sessions and tasks under `out`."""
    return len(list((Path(out) / f"sub-{safe_label(subject)}").rglob("*.xdf")))


def bids_entity(path: Path, key: str) -> str | None:
    """`01` for the key `sub` of `sub-01_task-rest_eeg.edf`."""
    match = re.search(rf"(?:^|_){key}-([^_.]+)", path.name)
    return match[1] if match else None


def physionet_name(path: Path) -> PhysionetName | None:
    match = re.fullmatch(r"(S\d{3})R(0[1-9]|1[0-4])", path.stem.upper())
    return PhysionetName(match[1], int(match[2])) if match else None


def subject_in_name(path: Path) -> str | None:
    physionet = physionet_name(path)
    return physionet.subject if physionet else bids_entity(path, "sub")


def natural_order(path: Path) -> list[str | int]:
    """A sort key that puts run 2 before run 10."""
    parts = re.split(r"([0-9]+)", path.as_posix().casefold())
    return [int(part) if position % 2 else part for position, part in enumerate(parts)]


def _letters_and_digits(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", text))
