"""Public data sets."""

from collections.abc import Sequence
from pathlib import Path

from bcidesk.errors import BcideskError
from bcidesk.folders import recordings_folder
from bcidesk.progress import Report, silent

PHYSIONET_SUBJECTS = 109
PHYSIONET_RUNS = 14
# With the two resting runs.
PHYSIONET_IMAGERY_RUNS = (1, 2, 4, 6, 8, 10, 12, 14)
PHYSIONET_CREDIT = (
    "EEG Motor Movement/Imagery Dataset 1.0.0 (Schalk et al. 2004), from PhysioNet (Goldberger et al. 2000), "
    "under the Open Data Commons Attribution License 1.0."
)


def default_folder() -> Path:
    return recordings_folder() / "datasets"


def parse_numbers(text: str, highest: int, what: str) -> list[int]:
    """`1-3,7` to 1, 2, 3 and 7."""
    numbers: set[int] = set()
    for part in text.split(","):
        ends = [end.strip() for end in part.split("-")]
        if len(ends) > 2 or not all(end.isdecimal() and len(end) < 9 for end in ends):
            raise BcideskError(f"Give the {what} as numbers and ranges, such as 1-3,7, not {text!r}.")
        if not 1 <= int(ends[0]) <= int(ends[-1]) <= highest:
            raise BcideskError(f"The {what} run from 1 to {highest}, so {part.strip()!r} names none.")
        numbers.update(range(int(ends[0]), int(ends[-1]) + 1))
    return sorted(numbers)


def fetch_physionet(folder: Path, subjects: Sequence[int], runs: Sequence[int], report: Report = silent) -> list[Path]:
    """Downloads through MNE, which checks each file's digest. Files that are already there are not fetched again."""
    from mne.datasets import eegbci

    folder.mkdir(parents=True, exist_ok=True)
    files = []
    for index, subject in enumerate(subjects):
        report(index / len(subjects), f"Fetching subject {subject}")
        try:
            files += eegbci.load_data(subject, list(runs), path=folder, update_path=False, verbose="error")
        except (OSError, ValueError) as error:
            raise BcideskError(
                f"Subject {subject} could not be fetched from PhysioNet. Check the connection and the free disk space, "
                f"then run the command again; it goes on where it stopped. ({error})"
            ) from error
    return [Path(file) for file in files]
