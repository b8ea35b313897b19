"""The validation schemes that a user can ask for."""

from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from bcidesk.analysis.data.trials import Trials
from bcidesk.errors import BcideskError
from bcidesk.learn.assessment import splits
from bcidesk.learn.assessment.examples import Examples
from bcidesk.learn.assessment.splits import Fold

_OPTIONS = {
    "chronological": ("first", "last"),
    "nested": ("folds", "last"),
    "cross-subject": ("folds", "train_subjects", "last", "calibrated"),
    "test-files": ("test", "last"),
}


@dataclass(frozen=True)
class Scheme:
    """`first` trials of each person train; only each person's `last` trials are scored; `test` names test files."""

    name: str = "nested"
    folds: int | None = None
    first: int | None = None
    last: int | None = None
    train_subjects: int | None = None
    test: tuple[Path, ...] = ()
    # Also scores each tested person with a classifier trained on that person's own earlier trials.
    calibrated: bool = False

    def __post_init__(self) -> None:
        if self.name not in _OPTIONS:
            raise BcideskError(
                f"There is no scheme called {self.name!r}. Choose chronological, nested or cross-subject, "
                "or name test files (--test)."
            )
        for option in (field.name for field in fields(self)[1:]):
            if getattr(self, option) and option not in _OPTIONS[self.name]:
                raise BcideskError(f"--{option.replace('_', '-')} does not go with the {self.name} scheme. Drop one.")
        if self.calibrated and not self.last:
            raise BcideskError("--calibrated needs to know how many of each person's trials to test on. Add --last 22.")
        if self.name == "test-files" and not self.test:
            raise BcideskError("Name the test files with --test.")

    def describe(self) -> str:
        count = self.folds or splits.FOLDS
        earlier = f"first {self.first} trials" if self.first else "earlier trials" if self.last else "first half"
        people = f"Trained on the first {self.train_subjects} people and tested on the others"
        text = {
            "chronological": f"Trained on each person's {earlier} and tested on the later trials",
            "nested": f"Nested validation in {count} consecutive blocks of each person's trials",
            "cross-subject": people
            if self.train_subjects
            else f"Tested on people left out of training, in at most {count} folds",
            "test-files": "Tested on separate files",
        }[self.name]
        return text + (f", scoring each person's last {self.last}" if self.last else "")

    def split(self, trials: Trials, tested: frozenset[Path] = frozenset()) -> list[Fold]:
        """`tested` are the paths of the recordings that the test files gave."""
        folds = self._folds(trials, tested)
        if self.last:
            scored = np.concatenate([theirs[-self.last :] for theirs in trials.examples.people().values()])
            folds = [Fold(fold.train, np.intersect1d(fold.test, scored)) for fold in folds]
        if not (folds := [fold for fold in folds if len(fold.test)]):
            raise BcideskError("No trial is left to test on. Train on fewer, or add recordings of these classes.")
        return folds

    def _folds(self, trials: Trials, tested: frozenset[Path]) -> list[Fold]:
        examples = trials.examples
        if self.name == "chronological":
            return splits.chronological(examples, self.first, self.last)
        if self.name == "nested":
            return splits.blocks(examples, self.folds or splits.FOLDS)
        if self.name == "cross-subject":
            _check_people(trials, examples)
            if self.train_subjects:
                return splits.first_subjects(examples, self.train_subjects)
            return splits.by_subject(examples, self.folds or splits.FOLDS)
        is_test = np.array([recording.path in tested for recording in trials.recordings])[examples.runs]
        return [Fold(np.flatnonzero(~is_test), np.flatnonzero(is_test))]


def _check_people(trials: Trials, examples: Examples) -> None:
    if nameless := [recording.path.name for recording in trials.recordings if not recording.subject]:
        raise BcideskError(
            f"{nameless[0]} does not say whose it is, so it cannot be split by subject. "
            "Put sub-ID_ at the start of the file's name, or use the nested scheme."
        )
    if len(examples.people()) < 2:
        raise BcideskError("These recordings are all of one person. Add other people's, or use the nested scheme.")
