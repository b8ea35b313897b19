"""Chooses what to average, and has it done in the background when it is looked at."""

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QStackedWidget, QWidget

from bcidesk.analysis.data.averages import EVOKED, IMAGERY, MOVEMENT, Averages, marker_groups
from bcidesk.console.jobs import JobBar
from bcidesk.console.pages.replay.average_charts import AverageCharts
from bcidesk.console.pages.replay.moments import class_order
from bcidesk.console.pages.replay.work import FileRequest, average
from bcidesk.console.toolkit import theme
from bcidesk.console.toolkit.widgets import Button, Choice, EmptyState, Label, column, row
from bcidesk.storage.recording import Recording

WINDOWS = {"Imagery": IMAGERY, "Movement": MOVEMENT, "Evoked": EVOKED}
USUAL_WINDOWS = {"cue": IMAGERY, "key": MOVEMENT}
NO_MARKERS = "This recording has no markers to average around."
ADVICE = "Evoked responses, ERD, time-frequency maps and signed r² appear here once the trials are averaged."


class AveragesPanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._stale = False
        self.group, self.job, self.charts = Choice().shrinkable(), JobBar(), AverageCharts()
        self.group.setFixedWidth(190)
        self.periods = Choice({f"{name}, {p.span[0]:g} to {p.span[1]:g} s": p for name, p in WINDOWS.items()})
        self.start, self.notes = Button("Average", self._start), Label(role="muted", wrap=True)
        self.notes.setFont(theme.font(12))
        self._empty, self._stack = EmptyState("Class averages", ADVICE), QStackedWidget()
        for widget in (self._empty, self.charts):
            self._stack.addWidget(widget)
        choices = row(Label("Around"), self.group, self.periods, self.start, (self.notes, 1))
        self.setLayout(column(choices, self.job, (self._stack, 1), spacing=6))
        self.group.activated.connect(self._follow_group)
        self.periods.activated.connect(self.note_marks)
        self.job.done.connect(self._take)
        self.job.busy_changed.connect(self._review)

    def load(self, reading: FileRequest, recording: Recording) -> None:
        self._reading, self._recording = reading, recording
        groups = marker_groups(recording.events)
        self.group.offer({f"{name} markers ({found.total()})": name for name, found in groups.items()})
        self.group.setCurrentIndex(0)
        self._empty.advice.setText(ADVICE if groups else NO_MARKERS)
        self._follow_group()

    def note_marks(self) -> None:
        """What is shown no longer holds."""
        self.job.cancel()
        self.job.hide()
        self.notes.setText("")
        self._stack.setCurrentWidget(self._empty)
        self._stale = self.group.value() is not None
        self._review()
        if self._stale and self.isVisible():
            self._start()

    def showEvent(self, event: QShowEvent) -> None:
        if self._stale:
            self._start()

    def _follow_group(self) -> None:
        self.periods.choose(USUAL_WINDOWS.get(self.group.value(), EVOKED))
        self.note_marks()

    def _review(self) -> None:
        self.start.block(
            "The trials are being averaged." if self.job.busy else "" if self.group.count() else NO_MARKERS
        )
        self.start.setVisible(self._stack.currentWidget() is self._empty)

    def _start(self) -> None:
        self._stale = False
        self.job.start(average, self._reading, self.group.value(), self.periods.value())

    def _take(self, averages: Averages) -> None:
        start, stop = averages.periods.baseline
        simulated = ["Simulated."] if self._recording.info.simulated else []
        self.notes.setText(" ".join([*simulated, f"Baseline {start:g} to {stop:g} s.", *averages.notes]))
        self.charts.show_averages(averages, class_order(self._recording))
        self._stack.setCurrentWidget(self.charts)
        self._review()
