"""Naming a model, training it in the background and saving it in the library."""

import re
from itertools import count
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from bcidesk.console.jobs import JobBar
from bcidesk.console.models.recipe import RecipeForm
from bcidesk.console.models.recordings import RecordingsForm
from bcidesk.console.widgets import Button, Label, column, row
from bcidesk.errors import BcideskError
from bcidesk.folders import models_folder
from bcidesk.learn.model import Model
from bcidesk.storage.model_file import model_names, save_model

_LONGEST_NAME = 60
_WINDOWS_DEVICE = re.compile(r"con|nul|aux|prn|(com|lpt)\d", re.IGNORECASE)


class TrainPanel(QWidget):
    trained = Signal(str)

    def __init__(self, recordings: RecordingsForm, recipe: RecipeForm) -> None:
        super().__init__()
        self._recordings, self._recipe = recordings, recipe
        self.name = QLineEdit(placeholderText="Name (optional)", maxLength=_LONGEST_NAME)
        self.job, self.complaint = JobBar(), Label(role="bad", wrap=True)
        self.train_button = Button("Train", self._train, role="primary")
        self.setLayout(column(self.complaint, self.job, row((self.name, 1), self.train_button)))
        self.complaint.say("")
        self.job.done.connect(self._save)
        self.job.busy_changed.connect(lambda busy: self.train_button.block("A model is being trained." * busy))

    def _train(self) -> None:
        pipeline = self._recipe.pipeline.value()
        try:
            options, name = self._recipe.options(), _checked(self.name.text().strip() or pipeline)
        except BcideskError as error:
            self.complaint.say(str(error))
            return
        self.complaint.say("")
        self.job.start(
            "bcidesk.analysis.training:train", self._recordings.files.paths, pipeline, options, name=_free(name)
        )

    def _save(self, model: Model) -> None:
        name = _free(model.name)
        try:
            models_folder().mkdir(parents=True, exist_ok=True)
            save_model(model, _path(name))
        except (BcideskError, OSError) as error:
            self.complaint.say(str(error))
        else:
            self.trained.emit(name)


def _checked(name: str) -> str:
    if not name[0].isalnum() or not all(letter.isalnum() or letter in " -_" for letter in name):
        raise BcideskError(
            "A model's name may hold letters, digits, spaces, - and _, and starts with a letter or digit."
        )
    if _WINDOWS_DEVICE.fullmatch(name):
        raise BcideskError(f"Windows allows no file called {name}. Choose another name.")
    return name


def _path(name: str) -> Path:
    return models_folder() / f"{name}.zip"


def _free(name: str) -> str:
    """The name itself, or with a number if it is taken. No model is ever replaced."""
    taken = {"none", *(other.lower() for other in model_names())}
    names = (name if number == 1 else f"{name}-{number}" for number in count(1))
    return next(name for name in names if name.lower() not in taken and not _path(name).exists())
