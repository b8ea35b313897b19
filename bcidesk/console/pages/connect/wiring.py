"""What is plugged in where: the user's cap, roles, unit and events, and how the source was then interpreted."""

from collections import defaultdict
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QFileDialog, QGridLayout, QLineEdit, QWidget

from bcidesk.console.toolkit.editors import read_pairs, write_pairs
from bcidesk.console.toolkit.widgets import (
    Button,
    CardFrame,
    Choice,
    Label,
    column,
    name_fields,
    row,
    scrolled,
    tooltip,
)
from bcidesk.dsp.channels import NO_UNIT
from bcidesk.dsp.stream import StreamInfo
from bcidesk.sources.settings import SourceSettings
from bcidesk.storage.text import some_of

CAPS: dict[str, str | None] = {"Source's own names": None, "BioSemi 32": "biosemi32", "BioSemi 64": "biosemi64"}
ROLES = {"–": None, "EOG": "eog", "EMG": "emg", "ECG": "ecg", "reference": "reference", "unused": "misc"}
UNITS: dict[str, str | None] = {"As the source says": None, "µV": "uV", "mV": "mV", "V": "V", "nV": "nV"}
EX_INPUTS = tuple(f"EX{number}" for number in range(1, 9))

_TYPE_NAMES = {"ecog": "ECoG", "reference": "reference", "trigger": "trigger", "misc": "other"}
_NAMES_LISTED = 40


class Wiring(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.cap = Choice(CAPS).shrinkable()
        self.roles = {name: Choice(ROLES) for name in EX_INPUTS}
        self.other_roles = QLineEdit(placeholderText="Fp1=eog, Ch9=trigger, X1=eeg")
        self.unit = Choice(UNITS).shrinkable()
        self.events = QLineEdit(placeholderText="1=left_hand, 2=right_hand")
        self.events.setToolTip(tooltip("Which of the source's markers or trigger codes are cues."))
        grid = QGridLayout()
        for index, (name, choice) in enumerate(self.roles.items()):
            grid.addLayout(row(Label(name), (choice, 1)), index // 2, index % 2)
        cap = column(Label("Cap", "heading"), row((self.cap, 1), Button("Cap file…", self._ask_for_cap)), spacing=4)
        roles = column(Label("Roles of BioSemi's EX inputs", "heading"), grid, spacing=4)
        others = column(Label("Roles of other channels", "heading"), self.other_roles, spacing=4)
        events = column(Label("Events that are cues", "heading"), self.events, spacing=4)
        unit = column(Label("Unit of the EEG", "heading"), self.unit, spacing=4)
        self.setLayout(column(cap, roles, others, unit, events, spacing=14))

    def values(self) -> dict[str, Any]:
        roles = {name: choice.value() for name, choice in self.roles.items() if choice.value()}
        roles |= {name: role.lower() for name, role in read_pairs(self.other_roles).items()}
        return {"cap": self.cap.value(), "roles": roles, "unit": self.unit.value(), "events": read_pairs(self.events)}

    def load(self, settings: SourceSettings) -> None:
        self._wear(settings.cap)
        unusual = {settings.unit: settings.unit} if settings.unit and settings.unit not in UNITS.values() else {}
        self.unit.offer(UNITS | unusual)
        self.unit.choose(settings.unit)
        others = dict(settings.roles)
        for name, choice in self.roles.items():
            choice.choose(others.pop(name, None) if others.get(name) in ROLES.values() else None)
        write_pairs(self.other_roles, others)
        write_pairs(self.events, settings.events)

    def _wear(self, cap: str | None) -> None:
        self.cap.offer(CAPS | ({Path(cap).name: cap} if cap and cap not in CAPS.values() else {}))
        self.cap.choose(cap)

    def _ask_for_cap(self) -> None:
        if name := QFileDialog.getOpenFileName(self, "Open a cap file")[0]:
            self._wear(name)


class ReadingCard(CardFrame):
    def __init__(self, title: str = "") -> None:
        self.doubts, self.channels = Label(role="warning", wrap=True), Label(wrap=True)
        self.notes = Label(role="muted", wrap=True)
        advice = Label("The cap, roles and unit that you give overrule all of this.", "muted", wrap=True)
        super().__init__(title, (scrolled(column(self.doubts, self.channels, self.notes, advice, None, spacing=14)), 1))

    def describe(self, info: StreamInfo | None) -> None:
        if info is None:
            return
        groups = defaultdict(list)
        for channel in sorted(info.channels, key=lambda channel: channel.type != "eeg"):
            unit = "" if channel.unit == NO_UNIT or channel.type == "misc" else f" in {channel.unit}"
            groups[_TYPE_NAMES.get(channel.type, channel.type.upper()) + unit].append(channel.name)
        self.channels.say("\n".join(f"{len(n)} {kind}: {some_of(n, _NAMES_LISTED)}" for kind, n in groups.items()))
        self.doubts.say(name_fields("\n".join(info.doubts)))
        self.notes.say(name_fields("\n".join(note for note in info.notes if note not in info.doubts)))
