"""What to learn and how: pipeline, classes, channels and the pipeline's parameters."""

from dataclasses import replace

from PySide6.QtWidgets import QCheckBox, QComboBox, QWidget

from bcidesk.analysis.data.recordings import CAPS, TrainOptions, choose_trigger
from bcidesk.console.pages.models.recordings import RecordingsForm
from bcidesk.console.toolkit.forms import SettingsForm
from bcidesk.console.toolkit.widgets import Choice, Label, boxed, column, fields, row, spoken, tooltip
from bcidesk.errors import BcideskError
from bcidesk.learn.flicker import frequency_of
from bcidesk.learn.online.spelling import FLASH
from bcidesk.learn.pipelines.base import Pipeline
from bcidesk.learn.pipelines.registry import pipeline_type, pipelines

RECOMMENDED = {
    "csp-lda": "Imagery: the usual method",
    "sob-bank": "Imagery: as the shipped models",
    "attention-lr": "Covert attention",
    "erp-lda": "Errors after a verdict",
}
_ALL_CHANNELS = "all"
_MOST_CLASSES_SHOWN = 32
_USUAL_REJECTION = 3


def pipeline_choices(everything: bool) -> dict[str, str]:
    """The recommended ones come first, in plain words."""
    others = {name: name for name in pipelines() if everything and name not in RECOMMENDED}
    return {f"{words} ({name})": name for name, words in RECOMMENDED.items()} | others


class RecipeForm(QWidget):
    def __init__(self, recordings: RecordingsForm) -> None:
        super().__init__()
        self._recordings = recordings
        self.pipeline, self.more = Choice(pipeline_choices(False)).shrinkable(), QCheckBox("More")
        self.pipeline.setMaxVisibleItems(len(pipelines()))
        self.more.setToolTip(tooltip("List every pipeline, and not only the recommended ones."))
        self.more.toggled.connect(self._list_pipelines)
        self.classes: dict[str, QCheckBox] = {}
        self.channels = QComboBox(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert)
        self.channels.addItems([_ALL_CHANNELS, "C3, Cz, C4", *CAPS])
        self._summary, self._no_classes = Label(role="muted", wrap=True), Label(role="muted", wrap=True)
        self._boxes, self._holder = column(self._no_classes, spacing=2), column()
        self._counts: dict[str, int] = {}
        self.form: SettingsForm[Pipeline] = SettingsForm(Pipeline)
        self.reject = QCheckBox("Leave out noisy training trials")
        self.reject.clicked.connect(self._set_rejection)
        choices = fields({"Classes": boxed(self._boxes), "Channels": self.channels})
        self.setLayout(column(row((self.pipeline, 1), self.more), self._summary, choices, self.reject, self._holder))
        self.pipeline.currentIndexChanged.connect(self._build_form)
        recordings.surveyed.connect(self._suggest_pipeline)
        recordings.surveyed.connect(self._suit_recordings)
        self._build_form()

    def options(self) -> TrainOptions:
        """Raises BcideskError if the forms hold a mistake."""
        if not self._recordings.files.paths:
            raise BcideskError("Add the recordings to learn from first.")
        self.form.settings()
        classes = tuple(name for name, box in self.classes.items() if box.isChecked())
        if self.classes and not classes:
            raise BcideskError("Tick the classes to tell apart.")
        names = [name.strip() for name in self.channels.currentText().split(",")]
        channels = tuple(name for name in names if name and name.lower() != _ALL_CHANNELS)
        return replace(self._recordings.options(), classes=classes, channels=channels, parameters=self.form.values())

    def _list_pipelines(self, everything: bool) -> None:
        chosen = self.pipeline.value()
        self.pipeline.offer(pipeline_choices(everything))
        if self.pipeline.value() != chosen:
            self.pipeline.currentIndexChanged.emit(self.pipeline.currentIndex())

    def _build_form(self) -> None:
        kind = pipeline_type(self.pipeline.value())
        self._summary.setText(kind.summary)
        self.form.hide()
        self.form.deleteLater()
        self.form = SettingsForm(kind)
        self.form.changed.connect(self._list_classes)
        self._holder.addWidget(self.form)
        self.form.show()
        self._suit_recordings()

    def _suggest_pipeline(self) -> None:
        """Flashes and flicker have one each, which replaces a recommended one but no other choice of the user's."""
        classes = self._recordings.survey.classes if self._recordings.survey else {}
        name = "p300" if classes.get(FLASH) else "fbcca" if any(map(frequency_of, classes.get("cue", ()))) else ""
        if name and self.pipeline.value() in RECOMMENDED:
            self.more.setChecked(True)
            self.pipeline.choose(name)

    def _suit_recordings(self) -> None:
        if survey := self._recordings.survey:
            self.channels.setToolTip(tooltip(f"Names with commas between, from: {', '.join(survey.channels)}"))
            trigger = choose_trigger(pipeline_type(self.pipeline.value()), survey.classes.__getitem__)
            if trigger != self.form.editors["trigger"].read():
                self.form.set_values(self.form.values() | {"trigger": trigger})
        self._list_classes()

    def _set_rejection(self, rejecting: bool) -> None:
        self.form.set_values(self.form.values() | {"reject": _USUAL_REJECTION if rejecting else 0})

    def _list_classes(self) -> None:
        self.reject.setChecked(self.form.editors["reject"].read() != "0")
        survey = self._recordings.survey
        counts = survey.classes[self.form.editors["trigger"].read()] if survey else {}
        self._no_classes.say("" if counts else "none at this kind of marker" if survey else "all that are found")
        if counts == self._counts:
            return
        for box in self.classes.values():
            box.hide()
            box.deleteLater()
        self._counts, self.classes = counts, {}
        for name, count in list(counts.items())[:_MOST_CLASSES_SHOWN]:
            box = self.classes[name] = QCheckBox(f"{spoken(name)[:30]} ({count})".replace("&", "&&"))
            box.setChecked(True)
            self._boxes.addWidget(box)
            box.show()
