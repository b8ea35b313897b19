"""Marking spans and channels as bad. Each change is saved beside the file at once."""

import math
from dataclasses import replace

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QKeySequence, QMouseEvent, QShortcut
from PySide6.QtWidgets import QWidget

from bcidesk.console.pages.replay.moments import clock_text
from bcidesk.console.pages.replay.player import RecordingPlayer
from bcidesk.console.panels.scope.conditioning import signal_channels
from bcidesk.console.panels.scope.widget import Scope
from bcidesk.console.toolkit.widgets import Button, Choice, Label, TextTable, column, row
from bcidesk.errors import BcideskError
from bcidesk.markers import Event, bad_channel_label
from bcidesk.storage.marks import Marks, apply_marks, load_marks, merge_spans, save_marks
from bcidesk.storage.recording import Recording, Span

ADVICE = (
    "Drag across the traces to mark a span, or click a channel's name. Training, decoding and averages honour the "
    "marks. They are saved beside the file, which is never changed."
)
SHORTEST_DRAG = 5
BEGIN, END = "Start a bad span here", "End the span here"


class MarksPanel(QWidget):
    changed = Signal()
    # The user has begun a mark, made one or failed to.
    touched = Signal()
    # All bad spans, with the one that is being made.
    shaded = Signal(object)

    def __init__(self, player: RecordingPlayer, scope: Scope) -> None:
        super().__init__()
        self._player, self._scope = player, scope
        self.marks = Marks()
        self._begun: float | None = None
        self._pressed: tuple[float, float] | None = None
        self.span_button = Button(BEGIN, self._begin_or_end, tip="At the cursor (B)")
        self.channel, self.table, self.problem = (
            Choice().shrinkable(),
            TextTable("Bad", "Where"),
            Label("", "bad", True),
        )
        self.remove = Button("Remove the mark", self._remove)
        mark_channel = Button("Mark channel", lambda: self._set_channel(self.channel.value(), True))
        adding = column(self.span_button, row((self.channel, 1), mark_channel), spacing=6)
        self.setLayout(column(Label(ADVICE, "muted", True), adding, self.problem, (self.table, 1), self.remove))
        self.table.itemSelectionChanged.connect(self._select)
        scope.channel_clicked.connect(lambda name: self._set_channel(name, name not in self.marks.channels))
        scope.installEventFilter(self)
        player.moved.connect(lambda: self._begun is None or self._shade((self._begun, player.position)))

    @property
    def _recording(self) -> Recording:
        assert self._player.recording is not None
        return self._player.recording

    def add_key(self, owner: QWidget) -> None:
        """The key works while `owner` is visible."""
        QShortcut(QKeySequence("B"), owner, self._begin_or_end)

    def load(self) -> None:
        info = self._recording.info
        self.marks, self._begun = load_marks(self._recording.path), None
        self.channel.offer({info.names[index]: info.names[index] for index in signal_channels(info)})
        self._show("")

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QMouseEvent):
            self._drag(event)
        return False

    def _drag(self, event: QMouseEvent) -> None:
        x = event.position().x()
        if event.type() == QEvent.Type.MouseButtonPress and event.button() == Qt.MouseButton.LeftButton:
            self._pressed = (x, self._time_at(x)) if x >= self._scope.area.left() else None
        elif self._pressed is not None and event.type() == QEvent.Type.MouseMove:
            self._shade((self._pressed[1], self._time_at(x)))
        elif self._pressed is not None and event.type() == QEvent.Type.MouseButtonRelease:
            (first_x, first_time), self._pressed = self._pressed, None
            self._add_span(first_time, self._time_at(x) if abs(x - first_x) >= SHORTEST_DRAG else first_time)

    def _time_at(self, x: float) -> float:
        """By the stamp of the sample that is drawn there, since the scope closes up gaps."""
        area, stamps = self._scope.area, self._player.feed.stamps
        behind = min(max((area.right() - x) / area.width(), 0), 1) * self._scope.view.seconds
        index = max(stamps.stop - 1 - round(behind * self._recording.info.rate), stamps.start)
        return float(stamps.view(index, index + 1)[0])

    def _begin_or_end(self) -> None:
        begun, self._begun = self._begun, self._player.position if self._begun is None else None
        if begun is None:
            self._show("")
            self.touched.emit()
        else:
            self._add_span(begun, self._player.position)

    def _add_span(self, first: float, second: float) -> None:
        if first == second:
            self._show("")
            return
        span = (round(first - self._recording.start, 3), round(second - self._recording.start, 3))
        self._save(replace(self.marks, spans=tuple(merge_spans([*self.marks.spans, span]))))

    def _set_channel(self, name: str | None, bad: bool) -> None:
        if name is not None:
            others = tuple(other for other in self.marks.channels if other != name)
            self._save(replace(self.marks, channels=(*others, name) if bad else others))

    def _remove(self) -> None:
        number, spans = self.table.currentRow(), self.marks.spans
        if number < len(spans):
            self._save(replace(self.marks, spans=spans[:number] + spans[number + 1 :]))
        else:
            self._set_channel(self.marks.channels[number - len(spans)], False)

    def _save(self, marks: Marks) -> None:
        try:
            save_marks(self._recording.path, marks)
        except BcideskError as error:
            self._show(f"Nothing was marked. {error}")
        else:
            _exchange(self._recording, self.marks, marks)
            self.marks = marks
            self._player.refill()
            self._show("")
            self.changed.emit()
        self.touched.emit()

    def _show(self, problem: str) -> None:
        self.problem.say(problem)
        self.span_button.setText(BEGIN if self._begun is None else END)
        spans = [("Span", f"{clock_text(start)} to {clock_text(stop)}") for start, stop in self.marks.spans]
        self.table.clearSelection()
        self.table.fill(spans + [("Channel", name) for name in self.marks.channels])
        self._select()
        self._shade()

    def _select(self) -> None:
        chosen = [index.row() for index in self.table.selectionModel().selectedRows()]
        self.remove.block("" if chosen else "Choose a mark in the list first.")
        if chosen and chosen[0] < len(self.marks.spans):
            self._player.seek(self._recording.start + self.marks.spans[chosen[0]][1] + 0.5)

    def _shade(self, *unfinished: Span) -> None:
        self.shaded.emit(merge_spans([*self._recording.bad_spans, *unfinished]))


def _exchange(recording: Recording, old: Marks, new: Marks) -> None:
    """Saves opening the file again. What the file itself calls bad stays bad."""
    stale = {Event(recording.start, bad_channel_label(name, True)) for name in old.channels}
    recording.events = [event for event in recording.events if event.kind != "bad-span" and event not in stale]
    marked = [(recording.start + start, recording.start + stop) for start, stop in old.spans]
    recording.bad_spans = [span for span in recording.bad_spans if all(math.dist(span, m) > 1e-6 for m in marked)]
    apply_marks(recording, new)
    recording.events.sort(key=lambda event: event.time)
