"""Comparing pipelines on the chosen recordings."""

from collections.abc import Sequence

from PySide6.QtWidgets import QCheckBox, QGridLayout, QSpinBox, QWidget

from bcidesk.analysis.evaluation import Evaluation, compare
from bcidesk.analysis.schemes import Scheme
from bcidesk.analysis.score_text import COMPARISON_HEADINGS, HEADINGS, cells, comparison_cells
from bcidesk.console.jobs import JobBar
from bcidesk.console.models.figures import confusion_table, fitted_table
from bcidesk.console.models.recipe import RecipeForm
from bcidesk.console.models.recordings import PathList, RecordingsForm
from bcidesk.console.state import ConsoleState
from bcidesk.console.widgets import Button, Card, Choice, Label, boxed, column, fields, row
from bcidesk.errors import BcideskError
from bcidesk.learn.pipelines.registry import pipelines

_SCHEMES = {
    "Nested: blocks of each person's trials": "nested",
    "Chronological: earlier trials train, later ones test": "chronological",
    "Cross-subject: other people train": "cross-subject",
    "Separate test files": "test-files",
}
_COLUMNS = 5


class ComparePanel(QWidget):
    def __init__(self, state: ConsoleState, recordings: RecordingsForm, recipe: RecipeForm) -> None:
        super().__init__()
        self._recordings, self._recipe = recordings, recipe
        self.scheme, self.tests = Choice(_SCHEMES).shrinkable(), PathList(state)
        self.last = QSpinBox(maximum=100_000, prefix="each person's last ")
        self.last.setSpecialValueText("all trials")
        self.calibrated = QCheckBox("Compare with training on each person's own earlier trials")
        self.others = {name: QCheckBox(name) for name in pipelines()}
        grid = QGridLayout()
        for index, box in enumerate(self.others.values()):
            grid.addWidget(box, *divmod(index, _COLUMNS))
        self.job, self.complaint = JobBar(), Label(role="bad", wrap=True)
        self._start = Button("Evaluate", self._evaluate, role="primary")
        self._results, self._holder = QWidget(), column()
        advice = Label(
            "Scores the recordings and settings on the left, beside any other pipelines ticked here.", "muted", True
        )
        choices = fields({"Scheme": self.scheme, "Score": self.last})
        form = Card(
            "",
            advice,
            grid,
            choices,
            self.tests,
            self.calibrated,
            self.complaint,
            row((self.job, 1), None, self._start),
        )
        self.setLayout(column(form, self._holder, None))
        self.scheme.currentIndexChanged.connect(self._review)
        recipe.pipeline.currentIndexChanged.connect(self._review)
        self.job.busy_changed.connect(lambda busy: self._start.block("An evaluation is under way." * busy))
        self.job.done.connect(self._show)
        self._review()

    def _review(self) -> None:
        self.complaint.say("")
        self.tests.setVisible(self.scheme.value() == "test-files")
        self.calibrated.setVisible(self.scheme.value() == "cross-subject")
        for name, box in self.others.items():
            chosen = name == self._recipe.pipeline.value()
            box.setChecked(chosen or (box.isEnabled() and box.isChecked()))
            box.setEnabled(not chosen)
            box.setToolTip("It is chosen under Train, so it always takes part." * chosen)

    def _scheme(self) -> Scheme:
        name, last = self.scheme.value(), self.last.value() or None
        if name == "test-files" and not self.tests.paths:
            raise BcideskError("Add the test files.")
        if (calibrated := name == "cross-subject" and self.calibrated.isChecked()) and not last:
            raise BcideskError("Choose how many of each person's last trials to score, so that the rest can train.")
        return Scheme(
            name, last=last, test=tuple(self.tests.paths) if name == "test-files" else (), calibrated=calibrated
        )

    def _evaluate(self) -> None:
        try:
            options, scheme = self._recipe.options(), self._scheme()
        except BcideskError as error:
            self.complaint.say(str(error))
            return
        self.complaint.say("")
        names = [self._recipe.pipeline.value(), *(name for name, box in self.others.items() if box.isChecked())]
        self.job.start("bcidesk.analysis.evaluation:evaluate", self._recordings.files.paths, names, scheme, options)

    def _show(self, results: Sequence[Evaluation]) -> None:
        self._results.hide()
        self._results.deleteLater()
        self._results = boxed(column(*_describe(results)))
        self._holder.addWidget(self._results)


def _describe(results: Sequence[Evaluation]) -> list[QWidget]:
    first, people = results[0].predictions, results[0].predictions.by_person()
    rows = [(result.pipeline, *cells(result.predictions.overall())) for result in results]
    method = results[0].method + " (simulated)" * results[0].simulated
    warnings = dict.fromkeys(text for result in results for text in result.warnings)
    parts: list[QWidget] = [Card(method, fitted_table(("Pipeline", *HEADINGS), rows))]
    parts += [Label(text, "warning", wrap=True) for text in warnings]
    if pairs := compare(results):
        parts.append(Card("Paired", fitted_table(COMPARISON_HEADINGS, [comparison_cells(*pair) for pair in pairs])))
    tables = [confusion_table(first.trials.classes, first.overall().confusion)]
    if len(people) > 1:
        tables.append(fitted_table(("Subject", *HEADINGS), [(name, *cells(scores)) for name, scores in people.items()]))
    return [*parts, Card(f"{results[0].pipeline} in detail", *tables)]
