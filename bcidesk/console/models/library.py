"""The shipped and trained models."""

from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFileDialog, QWidget

from bcidesk.console.widgets import Button, Table, column, spoken
from bcidesk.errors import BcideskError
from bcidesk.folders import models_folder
from bcidesk.learn.model import DEFAULT_MODEL, Model
from bcidesk.storage.model_file import load_model, model_names


class Library(QWidget):
    """`models` holds, for each name or path, its model or the reason why that cannot be loaded."""

    chosen = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.models: dict[str, Model | str] = {}
        self._files: list[str] = []
        self.table = Table("Model", "Correct", "Classes")
        self.table.itemSelectionChanged.connect(self._announce)
        self.setLayout(column((self.table, 1), Button("Open a model file…", self._browse)))

    def relist(self) -> None:
        names, selected = [*model_names(), *self._files], self._selected() or DEFAULT_MODEL
        if names != list(self.models):
            self.models = {name: self.models.get(name) or _load(name) for name in names}
            self.table.clearSelection()
            self.table.fill(_cells(name, model) for name, model in self.models.items())
            self.table.setColumnWidth(0, min(self.table.columnWidth(0), 170))
            self.select(selected)

    def select(self, name: str | None) -> None:
        """Or else the first."""
        names = list(self.models)
        self.table.selectRow(names.index(name) if name is not None and name in names else 0)

    def _selected(self) -> str | None:
        rows = self.table.selectionModel().selectedRows()
        return list(self.models)[rows[0].row()] if rows else None

    def _announce(self) -> None:
        if name := self._selected():
            self.chosen.emit(name)

    def _browse(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self, "Open a model", str(models_folder()), "Models (*.zip);;All (*)")
        if name:
            self._files = list(dict.fromkeys([*self._files, name]))
            self.relist()
            self.select(name)


def _load(name: str) -> Model | str:
    try:
        return load_model(name)
    except (BcideskError, OSError) as error:
        return str(error)


def _cells(name: str, model: Model | str) -> tuple[str, str, str]:
    if isinstance(model, str):
        return Path(name).name, "-", "cannot be loaded"
    card = model.card
    accuracy = "-" if card.accuracy is None else f"{card.accuracy:.0%}{' simulated' * card.simulated}"
    return Path(name).name, accuracy, ", ".join(map(spoken, model.classes))
