"""The Replay page: opening a file, and what can be done with it."""

import gc
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFileDialog, QSizePolicy, QStackedWidget, QWidget

from bcidesk.console.jobs import JobBar
from bcidesk.console.pages.replay.facts import file_warnings, headline, in_console_words
from bcidesk.console.pages.replay.work import FileRequest, export, read_tracks, tracks_of
from bcidesk.console.state import ConsoleState
from bcidesk.console.toolkit.files import choose_recording
from bcidesk.console.toolkit.widgets import Button, EmptyState, Label, TextTable, boxed, column, row, tooltip
from bcidesk.errors import BcideskError
from bcidesk.storage.recording import Recording

if TYPE_CHECKING:
    from bcidesk.console.pages.replay.viewer import Viewer

TITLE = "Replay a recording"
ADVICE = (
    "Open a file or drop one here: XDF, BDF, EDF, BrainVision, CSV and most other EEG formats. It is never changed."
)
# A file this small is read sooner than a background job starts.
SMALL_BYTES = 30_000_000
# Long enough for the window to be painted first.
SOON_MILLISECONDS = 30


@cache
def _import_viewer() -> "type[Viewer]":
    import_module("bcidesk.dsp.filters")
    from bcidesk.console.pages.replay.viewer import Viewer

    # Each full collection would walk through all these libraries, and hold up a seek for a tenth of a second.
    gc.freeze()
    return Viewer


class ReplayPage(QWidget):
    def __init__(self, state: ConsoleState) -> None:
        super().__init__()
        self._state = state
        self.reading: FileRequest | None = None
        self.recording: Recording | None = None
        self._viewer: Viewer | None = None
        self.opening, self.tracks, self.exporting = JobBar(expendable=True), JobBar(expendable=True), JobBar()
        self.name, self.facts, self.warning = Label(role="heading"), Label(role="muted"), Label(role="warning")
        self.settings = Button(
            "Import settings…", self._ask_for_settings, tip="The file's cap, roles, events and rate."
        )
        self.train = Button("Train on it", partial(self._hand_over, "Models"))
        self.report = Button("Report on it", partial(self._hand_over, "Reports"))
        self.export = Button("Export to BIDS…", self._export)
        self._empty = EmptyState(TITLE, ADVICE, Button("Open a recording…", self._ask_for_file, "primary"))
        self.recent, self._stack = TextTable("Recent recordings", "Folder"), QStackedWidget()
        self._arrange()
        self.recent.cellClicked.connect(lambda number: state.open_replay(self._recent_files[number]))
        self.opening.done.connect(self._show)
        self.opening.failed.connect(self._fail)
        self.opening.cancel_button.clicked.connect(lambda: self._show_empty(TITLE, ADVICE))
        self.tracks.done.connect(lambda tracks: self.viewer.take_tracks(tracks))
        self.exporting.done.connect(self._say_exported)
        self.exporting.busy_changed.connect(self._review)
        state.changed.connect(self._review)
        state.run_ended.connect(self._list_recent)
        self._show_empty(TITLE, ADVICE)

    @property
    def viewer(self) -> "Viewer":
        """Its imports take a second, which a long file's job spends reading."""
        if self._viewer is None:
            self._viewer = _import_viewer()(self._state)
            self._stack.addWidget(self._viewer)
        return self._viewer

    def open(self, path: Path) -> None:
        path = path.expanduser().absolute()
        reading = self.reading = FileRequest(path, self._state.preferences.import_settings(path))
        self.recording = None
        for job in (self.opening, self.tracks):
            job.cancel()
            job.hide()
        if self._viewer is not None:
            self._viewer.close_recording()
        self._show_empty(f"Opening {path.name}", "")
        if self._is_quick(path):
            self.repaint()
            self._open_now(reading)
        else:
            # A reader cannot tell how far it has got, so the bar only keeps moving.
            self.opening.start(reading.open).progressed.connect(lambda: self.opening.bar.setRange(0, 0))
            QTimer.singleShot(SOON_MILLISECONDS, self, lambda: self.viewer)

    def showEvent(self, event: QShowEvent) -> None:
        self._list_recent()

    def _arrange(self) -> None:
        for label in (self.facts, self.warning):
            label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.name.setMinimumWidth(40)
        self.recent.setFixedHeight(220)
        self._stack.addWidget(boxed(column((self._empty, 1), row(None, (self.recent, 4), None), margin=30)))
        buttons = Button("Open…", self._ask_for_file), self.settings, self.train, self.report, self.export
        bars = row(self.opening, self.tracks, self.exporting, spacing=20)
        header = row(self.name, (self.facts, 1), *buttons)
        self.setLayout(column(header, self.warning, bars, (self._stack, 1), margin=10, spacing=4))

    def _is_quick(self, path: Path) -> bool:
        """During a run the console must stay ready, so everything goes to the background."""
        try:
            return path.stat().st_size < SMALL_BYTES and not self._state.running
        except OSError:
            return True

    def _open_now(self, reading: FileRequest) -> None:
        try:
            recording = reading.open()
        except BcideskError as error:
            self._fail(str(error))
        else:
            self._show(recording)

    def _show(self, recording: Recording) -> None:
        assert self.reading is not None
        self.viewer.load(self.reading, recording)
        self.recording = recording
        self._stack.setCurrentWidget(self.viewer)
        self._review()
        if recording.header:
            QTimer.singleShot(SOON_MILLISECONDS, self, partial(self._read_tracks, recording))

    def _read_tracks(self, recording: Recording) -> None:
        if recording is not self.recording:
            return
        if self._is_quick(recording.path):
            self.viewer.take_tracks(tracks_of(recording))
        else:
            self.tracks.start(read_tracks, self.reading)

    def _fail(self, problem: str) -> None:
        self.opening.hide()
        hint = "\nIt was read as “Import settings…” says." if self.reading and self.reading.options else ""
        self._show_empty("This file cannot be opened", in_console_words(problem) + hint)

    def _show_empty(self, title: str, advice: str) -> None:
        self._empty.title.setText(title)
        self._empty.advice.setText(advice)
        self._stack.setCurrentIndex(0)
        self._list_recent()
        self._review()

    def _list_recent(self) -> None:
        self._recent_files = self._state.preferences.recent_files()
        self.recent.fill((path.name, str(path.parent)) for path in self._recent_files)
        self.recent.setVisible(bool(self._recent_files))

    def _review(self) -> None:
        recording, state = self.recording, self._state
        self.name.setText(self.reading.path.name if self.reading else "")
        self.facts.setText(headline(recording) if recording else "")
        warnings = file_warnings(recording) if recording else []
        count = f"{len(warnings)} warnings, all under File. " if len(warnings) > 1 else ""
        self.warning.say(f"⚠ {count}{' '.join(warnings[0].split())}" if warnings else "")
        self.warning.setToolTip(tooltip("\n".join(warnings)))
        unopened = "Open a recording first." if recording is None else ""
        growing = "This run is still being recorded." if recording and recording.path == state.recording else ""
        self.settings.block("" if self.reading else unopened)
        self.train.block(unopened or growing)
        self.report.block(unopened or growing)
        disk = "A run is being recorded, and has the disk to itself." if state.running else ""
        self.export.block(unopened or disk or ("An export is under way." if self.exporting.busy else ""))

    def _ask_for_file(self) -> None:
        if name := choose_recording(self, self._state):
            self._state.open_replay(Path(name))

    def _ask_for_settings(self) -> None:
        from bcidesk.console.pages.replay.import_settings import ImportSettings

        assert self.reading is not None
        dialog, path = ImportSettings(self, self.reading, self.recording), self.reading.path
        if dialog.exec():
            self._state.open_replay(path, dialog.options)
        dialog.deleteLater()

    def _hand_over(self, page: str) -> None:
        assert self.reading is not None
        path, options = self.reading.path, self.reading.options
        self._state.page_wanted.emit(page, "offer", (path, options) if options else (path,))

    def _export(self) -> None:
        start = self._state.preferences.get("replay/bids", "")
        if folder := QFileDialog.getExistingDirectory(self, "Choose an empty folder, or a BIDS data set", start):
            self._state.preferences.set("replay/bids", folder)
            self.exporting.start(export, self.reading, Path(folder))

    def _say_exported(self, outcome: tuple[Path, str]) -> None:
        path, warning = outcome
        self._state.notify(f"Exported to {path}\n{warning}".strip(), "warning" if warning else "good")
