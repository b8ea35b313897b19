"""Chooses the rule, its error signal and its rates."""

from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFileDialog, QWidget

from bcidesk.console.forms import SettingsForm
from bcidesk.console.state import ConsoleState
from bcidesk.console.widgets import Button, Choice, Label, boxed, column, fields, row
from bcidesk.errors import BcideskError
from bcidesk.folders import models_folder
from bcidesk.learn.adaptation.settings import RULES, AdaptSettings, signals_for
from bcidesk.learn.results import Logged
from bcidesk.storage.model_file import load_model, model_names

LIVE_SIGNALS = {
    "none": "None (unsupervised)",
    "detector": "Error potentials",
    "key": "A key press",
    "cue": "The cue (supervised)",
}
KEY_ADVICE = "Turn on “Error key” under Settings, so that the subject is told to press it."
_CHOSEN_ELSEWHERE = ("rule", "signal", "detector", "noise", "seed")


class AdaptForm(QWidget):
    changed = Signal()

    def __init__(self, state: ConsoleState) -> None:
        super().__init__()
        self._files: list[str] = []
        self.rule = Choice({"Off": None} | {name: name for name in RULES}).shrinkable()
        self.signal, self.detector = Choice().shrinkable(), Choice().shrinkable()
        self.summary, self.quality = Label(role="muted", wrap=True), Label(role="muted", wrap=True)
        self.numbers = SettingsForm(AdaptSettings, {"rule": "pmean"}, _CHOSEN_ELSEWHERE)
        self._detector_row = boxed(row((self.detector, 1), Button("Browse…", self._browse)))
        self._rows = fields({"Adaptation": self.rule, "Error signal": self.signal, "Detector": self._detector_row})
        self.setLayout(column(self._rows, self.summary, self.quality, self.numbers, spacing=4))
        self.rule.currentIndexChanged.connect(lambda: self._take(rate=None))
        for choice in (self.signal, self.detector):
            choice.currentIndexChanged.connect(lambda: self._take())
        self.numbers.changed.connect(self.changed)
        state.models_changed.connect(self._list_detectors)
        state.message.connect(self._hear)
        self._take()

    def settings(self) -> AdaptSettings | None:
        if self.rule.value() is None:
            return None
        if self.signal.value() == "detector" and self.detector.value() is None:
            raise BcideskError("Choose an error detector, or train one under Guide.")
        return self.numbers.settings()

    def set_settings(self, adapt: AdaptSettings | None) -> None:
        self.rule.choose(adapt.rule if adapt else None)
        if adapt is None:
            return
        if adapt.detector and adapt.detector not in model_names():
            self._files.append(adapt.detector)
        self.signal.choose(adapt.signal)
        self._list_detectors()
        self.detector.choose(adapt.detector)
        self.numbers.set_values(adapt.model_dump(exclude_defaults=True) | {"signal": adapt.signal})

    def _take(self, **overrides: None) -> None:
        rule = self.rule.value() or "pmean"
        self.signal.offer({text: signal for signal, text in LIVE_SIGNALS.items() if signal in signals_for(rule)})
        signal = self.signal.value()
        if signal == "detector":
            self._list_detectors()
        detector = self.detector.value() if signal == "detector" else None
        # Without a detector the numbers are still checked, as for the nearest signal that needs none.
        chosen = {"rule": rule, "signal": None if signal == "detector" and not detector else signal}
        self._show_fields(rule, signal)
        self.numbers.set_values(self.numbers.values() | chosen | {"detector": detector} | overrides)

    def _show_fields(self, rule: str, signal: str) -> None:
        on, usual_rate = self.rule.value() is not None, RULES[rule].rate
        self._rows.setRowVisible(self.signal, on)
        self._rows.setRowVisible(self._detector_row, on and signal == "detector")
        self.summary.say(f"{RULES[rule].summary}. {KEY_ADVICE * (signal == 'key')}" if on else "")
        self.quality.say("")
        self.numbers.setVisible(on)
        self.numbers.editors["rate"].widget.setProperty("placeholderText", str(usual_rate))
        shown = dict.fromkeys(("false_alarms", "least_auc", "fallback"), signal == "detector") | {
            "rate": usual_rate is not None,
            "class_rate": rule == "cmac",
            "covariance_rate": rule in ("cmac", "pmean-gcov"),
            "confidence": rule == "eblda",
        }
        for name, visible in shown.items():
            self.numbers.show_field(name, visible)

    def _list_detectors(self) -> None:
        named = {name: name for name in model_names() if _is_detector(name)}
        self.detector.offer({"Choose…": None} | named | {Path(file).name: file for file in self._files})

    def _browse(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self, "Open an error detector", str(models_folder()), "Models (*.zip)")
        if name:
            self._files.append(name)
            self._list_detectors()
            self.detector.choose(name)

    def _hear(self, message: object) -> None:
        match message:
            case Logged(record={"kind": "adaptation", "step": "start", "fallback": fallback, "quality": quality}):
                self.quality.say(fallback or quality, "warning" if fallback else "good")


def _is_detector(name: str) -> bool:
    try:
        return load_model(name).trigger == "feedback"
    except (BcideskError, OSError):
        return False
