"""The base of everything that draws from a feed."""

import time

from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from bcidesk.console.panels.feed import Feed


class FeedPanel(QWidget):
    """Calls `refresh` when the feed changes: never while hidden, and at most every `interval` seconds."""

    interval = 0.0

    def __init__(self, feed: Feed) -> None:
        super().__init__()
        self.feed = feed
        self._generation = 0
        self._refreshed = -self.interval
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self.refresh_now)
        feed.changed.connect(self._schedule)

    def restart(self) -> None:
        """The feed has been reset since the last refresh."""

    def refresh(self) -> None:
        raise NotImplementedError

    def refresh_now(self) -> None:
        if not self.isVisible():
            return
        self._refreshed = time.monotonic()
        if self._generation != self.feed.generation:
            self._generation = self.feed.generation
            self.restart()
        self.refresh()

    def showEvent(self, event: QShowEvent) -> None:
        self._timer.start(0)

    def _schedule(self) -> None:
        if not self.isVisible() or self.window().isMinimized():
            return
        if self._generation != self.feed.generation:
            self._timer.start(0)
        elif not self._timer.isActive():
            self._timer.start(max(int(1000 * (self._refreshed + self.interval - time.monotonic())), 0))
