"""Naming a model, training it in the background and saving it in the library."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from bcidesk.console.jobs import JobBar
from bcidesk.console.pages.models.recipe import RecipeForm
from bcidesk.console.pages.models.recordings import RecordingsForm
from bcidesk.console.toolkit.widgets import Button, Label, column, row
from bcidesk.errors import BcideskError
from bcidesk.folders import models_folder
from bcidesk.learn.model import Model
from bcidesk.storage.model_file import save_model
from bcidesk.storage.models.library import LONGEST_NAME, checked_name, free_name, library_path


class TrainPanel(QWidget):
    trained = Signal(str)

    def __init__(self, recordings: RecordingsForm, recipe: RecipeForm) -> None:
        super().__init__()
        self._recordings, self._recipe = recordings, recipe
        self.name = QLineEdit(placeholderText="Name (optional)", maxLength=LONGEST_NAME)
        self.job, self.complaint = JobBar(), Label(role="bad", wrap=True)
        self.train_button = Button("Train", self._train, role="primary")
        self.setLayout(column(self.complaint, self.job, row((self.name, 1), self.train_button)))
        self.complaint.say("")
        self.job.done.connect(self._save)
        self.job.busy_changed.connect(lambda busy: self.train_button.block("A model is being trained." if busy else ""))

    def _train(self) -> None:
        pipeline = self._recipe.pipeline.value()
        try:
            options, name = self._recipe.options(), checked_name(self.name.text().strip() or pipeline)
        except BcideskError as error:
            self.complaint.say(str(error))
            return
        self.complaint.say("")
        self.job.start(
            "bcidesk.analysis.models.training:train",
            self._recordings.files.paths,
            pipeline,
            options,
            name=free_name(name),
        )

    def _save(self, model: Model) -> None:
        name = free_name(model.name)
        try:
            models_folder().mkdir(parents=True, exist_ok=True)
            save_model(model, library_path(name))
        except (BcideskError, OSError) as error:
            self.complaint.say(str(error))
        else:
            self.trained.emit(name)
