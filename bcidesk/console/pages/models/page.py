"""The Models page: the library or the training form on the left, a card or a comparison on the right."""

from pathlib import Path
from typing import Any

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QTabWidget, QWidget

from bcidesk.analysis.data.recordings import TrainOptions
from bcidesk.console.pages.models.card import ModelCard
from bcidesk.console.pages.models.comparison import ComparePanel
from bcidesk.console.pages.models.library import Library
from bcidesk.console.pages.models.recipe import RecipeForm
from bcidesk.console.pages.models.recordings import RecordingsForm
from bcidesk.console.pages.models.training import TrainPanel
from bcidesk.console.state import ConsoleState
from bcidesk.console.toolkit.widgets import EmptyState, Label, boxed, column, scrolled
from bcidesk.storage.names import same_subject, subject_in_name

_TRAIN = 1
_CARD, _COMPARE = range(2)


class ModelsPage(QWidget):
    def __init__(self, state: ConsoleState) -> None:
        super().__init__()
        self._state = state
        self.library, self.recordings = Library(state), RecordingsForm(state)
        self.recipe = RecipeForm(self.recordings)
        self.training = TrainPanel(self.recordings, self.recipe)
        self.comparison = ComparePanel(state, self.recordings, self.recipe)
        self.card = scrolled(EmptyState("No model yet", "Train one from your recordings."))
        self.tabs, self.results = self._left(), self._right()
        self.setLayout(column(state.preferences.splitter("models", (self.tabs, 470), (self.results, 860)), margin=10))
        self.library.chosen.connect(self._show_card)
        self.training.trained.connect(self._take_trained)
        self.results.currentChanged.connect(self._follow_results)
        state.models_changed.connect(self.library.relist)

    def offer(self, path: Path, reading: dict[str, Any] | None = None) -> None:
        """`reading` holds the cap, events, roles and rate with which a foreign file was opened."""
        files = self.recordings.files
        if any(not same_subject(subject_in_name(other) or "", subject_in_name(path) or "") for other in files.paths):
            # Somebody else's recordings must not end up in this subject's model.
            files.paths.clear()
            self.training.name.clear()
        files.add([path])
        if given := {key: value for key, value in (reading or {}).items() if value}:
            self.recordings.read_as(TrainOptions(**given))
        self.tabs.setCurrentIndex(_TRAIN)

    def showEvent(self, event: QShowEvent) -> None:
        self.library.relist()

    def _left(self) -> QTabWidget:
        form = column(Label("Recordings", "heading"), self.recordings, Label("Pipeline", "heading"), self.recipe, None)
        form.setContentsMargins(0, 0, 6, 0)
        tabs = QTabWidget()
        tabs.addTab(boxed(column(self.library, margin=8)), "Library")
        tabs.addTab(boxed(column((scrolled(form), 1), self.training, margin=8)), "Train")
        return tabs

    def _right(self) -> QTabWidget:
        tabs = QTabWidget()
        tabs.addTab(boxed(column(self.card, margin=8)), "Card")
        tabs.addTab(boxed(column(scrolled(self.comparison), margin=8)), "Compare pipelines")
        return tabs

    def _follow_results(self, index: int) -> None:
        if index == _COMPARE:
            self.tabs.setCurrentIndex(_TRAIN)

    def _show_card(self, name: str) -> None:
        model = self.library.models[name]
        if isinstance(model, str):
            content: QWidget = EmptyState("This model cannot be loaded", model)
        else:
            content = ModelCard(model, Path(name).name, self.library.origin_of(model), lambda: self._use(name))
        content.setProperty("role", "scrolled")
        self.card.setWidget(content)
        self.results.setCurrentIndex(_CARD)

    def _use(self, name: str) -> None:
        if self._state.running:
            self._state.notify("The run in hand keeps its model. The new one takes over when it ends.")
        self._state.offer_model(name)

    def _take_trained(self, name: str) -> None:
        self._state.models_changed.emit()
        self.library.select(name)
        if not self.isVisible():
            self._state.notify(f"The model {name} is ready. Its card is on the Models page.", "good")
