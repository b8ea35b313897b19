"""An open recording: lists on the left, views of the moment on the right, and the timeline below."""

from typing import TYPE_CHECKING

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QPlainTextEdit, QTabWidget, QWidget

from bcidesk.console.pages.replay.extras import ExtrasPanel
from bcidesk.console.pages.replay.facts import details
from bcidesk.console.pages.replay.marking import MarksPanel
from bcidesk.console.pages.replay.moments import find_moments
from bcidesk.console.pages.replay.player import RecordingPlayer
from bcidesk.console.pages.replay.tracks import PackedScenes
from bcidesk.console.pages.replay.transport import Transport
from bcidesk.console.pages.replay.trials import TrialTable
from bcidesk.console.pages.replay.work import FileRequest, Tracks
from bcidesk.console.panels.decisions import describe_feed
from bcidesk.console.panels.output import OutputPanel
from bcidesk.console.panels.panel import FeedPanel
from bcidesk.console.panels.scope.panel import ScopePanel
from bcidesk.console.panels.screen import ScreenCopy
from bcidesk.console.panels.spectra import BandMapPanel
from bcidesk.console.state import ConsoleState
from bcidesk.console.toolkit.widgets import CardFrame, Label, Part, boxed, column, tooltip
from bcidesk.errors import BcideskError
from bcidesk.learn.results import Record
from bcidesk.stage.registry import load_paradigm
from bcidesk.storage.recording import Recording

NO_SCENES = "This file does not hold the subject's screen. Only a paradigm run with bcidesk records it."

if TYPE_CHECKING:
    from bcidesk.console.pages.replay.averages import AveragesPanel
    from bcidesk.console.pages.replay.comparison import SecondModel

COMPARISON, AVERAGES = "Another model", "Class averages"
MAP_WIDTH, ANY_WIDTH = 290, 100_000


class SubjectScreen(ScreenCopy):
    def __init__(self, player: RecordingPlayer) -> None:
        super().__init__()
        self._player = player
        self._scenes: PackedScenes | None = None
        player.moved.connect(self.update)

    def show_scenes(self, paradigm: object, scenes: PackedScenes | None) -> None:
        """`scenes` is None while they are being read."""
        self._scenes = scenes
        self.clear("The screens are still to be read." if paradigm and scenes is None else NO_SCENES)
        self.setToolTip("")
        if paradigm and scenes:
            try:
                self.paradigm = load_paradigm(str(paradigm))
            except BcideskError as error:
                self.advice = f"To see this screen, install the plug-in that provides “{paradigm}”."
                self.setToolTip(tooltip(str(error)))

    def scene(self) -> Record | None:
        return self._scenes.at(self._player.position) if self._scenes else None


class Viewer(QWidget):
    """`comparison` and `averages` are built on their first visit, so that opening does not wait for them."""

    comparison: "SecondModel"
    averages: "AveragesPanel"

    def __init__(self, state: ConsoleState) -> None:
        super().__init__()
        self._state = state
        self._built: list[SecondModel | AveragesPanel] = []
        player = self.player = RecordingPlayer()
        self.scope = ScopePanel(player.feed, state.preferences, "replay/scope")
        self.map, self.output = BandMapPanel(player.feed), OutputPanel(player.feed)
        # The trials are listed on the left already.
        self.output.decisions.hide()
        self.score = Label(role="muted", wrap=True)
        player.moved.connect(self._show_score)
        self.extras = ExtrasPanel(player)
        self.screens = SubjectScreen(player), SubjectScreen(player)
        self.transport, self.trials = Transport(player), TrialTable(player)
        self.marks, self.details = MarksPanel(player, self.scope.scope), QPlainTextEdit(readOnly=True)
        self.lists = _tabs({"Trials": _card(self.trials), "Marks": _card(self.marks), "File": _card(self.details)})
        self._later = {COMPARISON: _card(), AVERAGES: _card()}
        self.views = _tabs({"Signals": self._signals(), "Subject's screen": _card(self.screens[1])} | self._later)
        panes = state.preferences.splitter("replay", (self.lists, 345), (self.views, 975))
        self.setLayout(column((panes, 1), self.transport))
        self.views.currentChanged.connect(lambda index: self._build(self.views.tabText(index)))
        self.marks.add_key(self)
        self.marks.shaded.connect(self.scope.scope.shade)
        self.marks.shaded.connect(self.transport.timeline.shade)
        self.marks.touched.connect(lambda: self.lists.setCurrentIndex(1))
        state.changed.connect(self._follow_run)
        self._follow_run()

    def load(self, reading: FileRequest, recording: Recording) -> None:
        self._open = reading, recording
        self.player.load(recording)
        moments = find_moments(recording)
        self.transport.show_moments(moments, recording.start, recording.end)
        self.trials.show_moments(moments, recording.start)
        self.marks.load()
        self.details.setPlainText(details(recording))
        paradigm, decoded = recording.header.get("paradigm"), bool(recording.header.get("model"))
        for screen in self.screens:
            screen.show_scenes(paradigm, None)
        # What a file does not have leaves its room to the scope.
        self._further.setVisible(self.extras.load(recording))
        self._seen.setVisible(bool(paradigm))
        self._decoded.setVisible(decoded)
        self._right.setMaximumWidth(ANY_WIDTH if paradigm or decoded else MAP_WIDTH)
        for panel in self._built:
            panel.load(reading, recording)

    def take_tracks(self, tracks: Tracks) -> None:
        self.player.original = tracks.results
        self.player.refill()
        for screen in self.screens:
            screen.show_scenes(self._open[1].header.get("paradigm"), tracks.scenes)

    def close_recording(self) -> None:
        self.player.pause()
        for panel in self._built:
            panel.job.cancel()

    def showEvent(self, event: QShowEvent) -> None:
        """Not even the first frame may show the previous file."""
        for panel in self.findChildren(FeedPanel):
            panel.refresh_now()

    def _show_score(self) -> None:
        score = describe_feed(self.player.feed)
        self.score.setText(f"So far: {score}" if score else "No decision so far")

    def _signals(self) -> QWidget:
        splitter = self._state.preferences.splitter
        self._seen = CardFrame("What the subject saw", (self.screens[0], 1))
        self._decoded = _card((self.output, 1), self.score)
        top = splitter("replay/top", (self._seen, 320), (_card(self.map), 240), shared=True)
        right = splitter("replay/right", (top, 215), (self._decoded, 235), vertical=True, shared=True)
        # A splitter would override a limit on its own width.
        self._right = boxed(column(right))
        self._further = _card(self.extras)
        left = splitter("replay/left", (_card(self.scope), 270), (self._further, 180), vertical=True, shared=True)
        return splitter("replay/signals", (left, 450), (self._right, 560), shared=True)

    def _build(self, title: str) -> None:
        if (card := self._later.pop(title, None)) is None:
            return
        panel = self._build_comparison() if title == COMPARISON else self._build_averages()
        panel.load(*self._open)
        self.marks.changed.connect(panel.note_marks)
        self._built.append(panel)
        card.body.addWidget(panel)

    def _build_comparison(self) -> "SecondModel":
        from bcidesk.console.pages.replay.comparison import SecondModel

        self.comparison = SecondModel(self._state, self.player)
        self.comparison.decoded.connect(self.trials.relist)
        return self.comparison

    def _build_averages(self) -> "AveragesPanel":
        from bcidesk.console.pages.replay.averages import AveragesPanel

        self.averages = AveragesPanel()
        return self.averages

    def _follow_run(self) -> None:
        self.player.spare_processor(self._state.running)


def _card(*parts: Part) -> CardFrame:
    card = CardFrame("", *parts)
    card.body.setContentsMargins(8, 8, 8, 8)
    return card


def _tabs(pages: dict[str, QWidget]) -> QTabWidget:
    tabs = QTabWidget()
    for title, page in pages.items():
        tabs.addTab(page, title)
    return tabs
