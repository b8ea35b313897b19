"""The shipped and trained models."""

from collections.abc import Callable
from datetime import datetime
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QFileDialog, QInputDialog, QWidget

from bcidesk.console.state import ConsoleState
from bcidesk.console.toolkit import theme
from bcidesk.console.toolkit.widgets import Button, Label, TextTable, column, row
from bcidesk.errors import BcideskError
from bcidesk.folders import models_folder, resource
from bcidesk.learn.model import DEFAULT_MODEL, Model
from bcidesk.learn.provenance import owner, recorded_on, subjects
from bcidesk.learn.shipped import ELSEWHERE
from bcidesk.storage.model_file import find_model, load_model, model_names
from bcidesk.storage.models import library

NAME_WIDTH = 170


class Library(QWidget):
    """`models` holds, for each name or path, its model or the reason why that cannot be loaded."""

    chosen = Signal(str)

    def __init__(self, state: ConsoleState) -> None:
        super().__init__()
        self._state = state
        self.models: dict[str, Model | str] = {}
        self._files: list[str] = []
        self.table = TextTable("Model", "Subject", "Date", "Correct")
        self.table.itemSelectionChanged.connect(self._announce)
        self.rename = Button("Rename…", partial(self._attempt, self._rename))
        self.archive = Button("Archive", partial(self._attempt, self._archive), tip="Nothing is deleted.")
        self.export = Button("Export…", partial(self._attempt, self._export), tip="Save a copy elsewhere.")
        self.archived, self.complaint = QCheckBox("Show the archive"), Label(role="bad", wrap=True)
        self.archived.toggled.connect(self.relist)
        more = row(self.archived, None, Button("Open a model file…", self._browse))
        self.setLayout(column((self.table, 1), self.complaint, row(self.rename, self.archive, self.export), more))
        state.changed.connect(self._review)

    def relist(self) -> None:
        archived = [str(path) for path in library.archived_models()] if self.archived.isChecked() else []
        names, selected = [*model_names(), *self._files, *archived], self._selected() or DEFAULT_MODEL
        if list(dict.fromkeys(names)) != list(self.models):
            self.table.clearSelection()
            self.models = {name: self.models.get(name) or _load(name) for name in names}
            self.table.fill(_cells(name, model) for name, model in self.models.items())
            self.table.setColumnWidth(0, min(self.table.columnWidth(0), NAME_WIDTH))
            for line, name in enumerate(self.models):
                self.table.tint(line, 0, theme.DISABLED if name in archived else theme.TEXT)
            self.select(selected)

    def select(self, name: str | None) -> None:
        """Or else the first."""
        names = list(self.models)
        self.table.selectRow(names.index(name) if name is not None and name in names else 0)

    def origin_of(self, model: Model) -> str:
        """What an adapted copy started as."""
        digest = model.card.details.get("adapted_from")
        if digest is None:
            return ""
        names = (name for name, other in self.models.items() if isinstance(other, Model) and other.digest == digest)
        return f"An adapted copy of {Path(next(names, 'a model that is not in the library')).name}."

    def _selected(self) -> str | None:
        rows = self.table.selectionModel().selectedRows()
        return list(self.models)[rows[0].row()] if rows else None

    def _announce(self) -> None:
        self.complaint.say("")
        self._review()
        if name := self._selected():
            self.chosen.emit(name)

    def _review(self) -> None:
        name = self._selected() or ""
        archived = Path(name) in library.archived_models()
        foreign = "" if library.is_own(name) else "Only your own models in the library can be changed."
        busy = "Wait until the run has ended." if self._state.running else ""
        self.rename.block(foreign or busy)
        self.archive.setText("Restore" if archived else "Archive")
        self.archive.block("" if archived else foreign or busy)
        self.export.block("" if name else "Select a model first.")

    def _attempt(self, action: Callable[[str], None]) -> None:
        try:
            action(self._selected() or "")
        except BcideskError as error:
            self.complaint.say(str(error))

    def _rename(self, name: str) -> None:
        typed, agreed = QInputDialog.getText(self, "bcidesk", "The model's new name:", text=name)
        if agreed and typed.strip() != name:
            library.rename_model(name, typed.strip())
            self._moved(name, typed.strip())

    def _archive(self, name: str) -> None:
        if library.is_own(name):
            library.archive_model(name)
            self._moved(name, None)
        else:
            self._moved(name, library.restore_model(Path(name)))

    def _moved(self, name: str, new_name: str | None) -> None:
        self._state.model_renamed.emit(name, new_name or "")
        self._state.models_changed.emit()
        self.select(new_name)

    def _export(self, name: str) -> None:
        source, keep = find_model(name), QFileDialog.Option.DontConfirmOverwrite
        target, _ = QFileDialog.getSaveFileName(self, "Export the model", source.name, "Models (*.zip)", "", keep)
        if target:
            path = Path(target if target.lower().endswith(".zip") else f"{target}.zip")
            library.export_model(source, path)
            self._state.notify(f"The model is exported as {path}.", "good")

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


def _cells(name: str, model: Model | str) -> tuple[str, str, str, str]:
    if isinstance(model, str):
        return Path(name).name, "-", "-", "cannot be loaded"
    card, path = model.card, find_model(name)
    accuracy = "-" if card.accuracy is None else f"{card.accuracy:.0%}{' simulated' if card.simulated else ''}"
    if elsewhere := ELSEWHERE.get(model.digest):
        accuracy = f"{accuracy}, elsewhere {elsewhere.accuracy:.1%}"
    if path.parent == resource("models"):
        return name, "anybody", "shipped", accuracy
    who = owner(card) or (f"{len(subjects(card))} people" if subjects(card) else "-")
    day = recorded_on(card) or f"{datetime.fromtimestamp(path.stat().st_mtime):%Y-%m-%d}"
    return Path(name).name, who, day, "adapted copy" if "adapted_from" in card.details else accuracy
