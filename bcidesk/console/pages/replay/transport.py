"""Play, pause, speed and jumps, by button and by key, above the timeline."""

import bisect
import math
from collections.abc import Callable, Sequence

from PySide6.QtGui import QHideEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QSizePolicy, QWidget

from bcidesk.console.pages.replay.moments import Moment, clock_text
from bcidesk.console.pages.replay.player import JUST_AFTER, SPEEDS, RecordingPlayer
from bcidesk.console.pages.replay.timeline import TimelineBar
from bcidesk.console.toolkit.widgets import Button, Choice, Label, column, row, tooltip

KEYS = "Space plays · ← → step 1 s, with Shift 10 s · P N events · − + speed"
# While playing, Previous must get past the event that it has just gone back to.
GRACE_SECONDS = 0.5


class Transport(QWidget):
    def __init__(self, player: RecordingPlayer) -> None:
        super().__init__()
        self._player = player
        self._moments: Sequence[Moment] = ()
        self._start = self._end = 0.0
        self.play = Button("Play", player.toggle, "primary", "Space")
        self.play.setFixedWidth(76)
        self.previous = Button("◂ Previous", self._go_back, tip="The previous event (P)")
        self.next = Button("Next ▸", self._go_on, tip="The next event (N)")
        self.speed = Choice({f"{speed:g}×": speed for speed in SPEEDS}, 1)
        self.speed.setToolTip(tooltip("Speed (− and +)"))
        self.speed.activated.connect(lambda: player.set_speed(self.speed.value()))
        self.clock, self.latest, self.timeline = Label(), Label(role="muted"), TimelineBar(player)
        self.clock.setFixedWidth(140)
        self.latest.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        buttons = (self.play, self.previous, self.next, self.speed)
        self.setLayout(
            column(row(*buttons, self.clock, (self.latest, 1), Label(KEYS, "muted")), self.timeline, spacing=6)
        )
        for keys, action in self._keys().items():
            shortcut = QShortcut(self)
            shortcut.setKeys([QKeySequence(key) for key in keys.split()])
            shortcut.activated.connect(action)
        player.moved.connect(self._show_position)
        player.mode_changed.connect(self._show_mode)

    def show_moments(self, moments: Sequence[Moment], start: float, end: float) -> None:
        self._moments, self._start, self._end = [m for m in moments if start - 1 <= m.time <= end], start, end
        self.timeline.show_moments(moments, start, end)
        self._show_position()

    def hideEvent(self, event: QHideEvent) -> None:
        self._player.pause()

    def _keys(self) -> dict[str, Callable[[], None]]:
        player = self._player
        return {
            "Space": player.toggle,
            "Left": lambda: player.step(-1),
            "Right": lambda: player.step(1),
            "Shift+Left": lambda: player.step(-10),
            "Shift+Right": lambda: player.step(10),
            "Home": lambda: player.seek(-math.inf),
            "End": lambda: player.seek(math.inf),
            "P": self._go_back,
            "N": self._go_on,
            "-": lambda: player.set_speed(player.speed / 2),
            "+ =": lambda: player.set_speed(player.speed * 2),
        }

    def _count_until(self, time: float) -> int:
        return bisect.bisect(self._moments, time, key=lambda moment: moment.time)

    def _earlier(self) -> int:
        grace = GRACE_SECONDS * self._player.speed if self._player.playing else 0
        return self._count_until(self._player.position - JUST_AFTER - grace - 1e-3)

    def _go_back(self) -> None:
        if earlier := self._earlier():
            self._player.visit(self._moments[earlier - 1].time)

    def _go_on(self) -> None:
        if (past := self._count_until(self._player.position)) < len(self._moments):
            self._player.visit(self._moments[past].time)

    def _show_position(self) -> None:
        position, past = self._player.position, self._count_until(self._player.position)
        self.clock.setText(f"{clock_text(position - self._start)} / {clock_text(self._end - self._start)}")
        last = self._moments[past - 1] if past else None
        self.latest.setText(f"{' '.join(last.label.split())}, {position - last.time:.1f} s ago" if last else "")
        self.previous.block("" if self._earlier() else "There is no earlier event.")
        self.next.block("" if past < len(self._moments) else "There is no later event.")

    def _show_mode(self) -> None:
        self.play.setText("Pause" if self._player.playing else "Play")
        self.speed.choose(self._player.speed)
