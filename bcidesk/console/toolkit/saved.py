"""A list of settings saved under names: amplifier profiles, or a paradigm's presets."""

from collections.abc import Callable

from PySide6.QtWidgets import QInputDialog, QWidget

from bcidesk.console.toolkit.widgets import Button, Choice, Label, column, confirm, row
from bcidesk.errors import BcideskError


class SavedSettings(QWidget):
    """`load` gets None for the first entry, `unsaved`. `load` and `save` may raise BcideskError."""

    def __init__(
        self,
        unsaved: str,
        names: Callable[[], list[str]],
        load: Callable[[str | None], object],
        save: Callable[[str], object],
    ) -> None:
        super().__init__()
        self._unsaved, self._names, self._save = unsaved, names, save
        self.choice = Choice().shrinkable()
        self.choice.activated.connect(lambda: self._attempt(lambda: load(self.choice.value())))
        self.save_button = Button("Save as…", self._ask)
        self.complaint = Label(role="bad", wrap=True)
        self.setLayout(column(row((self.choice, 1), self.save_button), self.complaint))
        self.complaint.hide()

    def relist(self, chosen: str | None = None) -> None:
        self.choice.offer({self._unsaved: None} | {name: name for name in self._names()})
        self.choice.choose(chosen)

    def show_edited(self, edited: bool) -> None:
        """Says whether the form has departed from the chosen entry."""
        self.relist(self.choice.value())
        if edited:
            self.choice.setItemText(self.choice.currentIndex(), f"{self.choice.currentText()} (edited)")

    def _ask(self) -> None:
        name, agreed = QInputDialog.getText(self, "bcidesk", "Save these settings as:", text=self.choice.value() or "")
        name = name.strip()
        # On Windows and macOS, names that differ only in case are one file.
        same = next((other for other in self._names() if other.casefold() == name.casefold()), None)
        name = same or name
        if not agreed or (same and not confirm(self, f"Replace the saved “{name}”?", "Replace")):
            return
        if self._attempt(lambda: self._save(name)):
            self.relist(name)

    def _attempt(self, action: Callable[[], object]) -> bool:
        try:
            action()
        except BcideskError as error:
            self.complaint.say(str(error))
            return False
        self.complaint.say("")
        return True
