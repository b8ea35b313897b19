"""The whole recording at a glance. Clicking or dragging moves the cursor."""

from collections.abc import Sequence

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, QTimer
from PySide6.QtGui import QColor, QHelpEvent, QMouseEvent, QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QToolTip, QWidget

from bcidesk.console.pages.replay.moments import CUES, LANES, Moment, clock_text
from bcidesk.console.pages.replay.player import RecordingPlayer
from bcidesk.console.toolkit import theme
from bcidesk.console.toolkit.widgets import tooltip
from bcidesk.storage.recording import Span

LEFT, RIGHT, TOP, LANE, AXIS = 78, 16, 4, 14, 17
NEAR_PIXELS = 4
MOST_TIPS = 6
TICK_SECONDS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600)
ALIGN = Qt.AlignmentFlag


class TimelineBar(QWidget):
    def __init__(self, player: RecordingPlayer) -> None:
        super().__init__()
        self._player = player
        self._moments: Sequence[Moment] = ()
        self._lanes = [CUES]
        self._start, self._length = 0.0, 1.0
        self._shaded: Sequence[Span] = ()
        self._picture = QPixmap()
        self._wanted = 0.0
        # A drag makes more mouse events than can be drawn, and only the last one counts.
        self._scrub = QTimer(self, singleShot=True, interval=0)
        self._scrub.timeout.connect(lambda: player.seek(self._wanted))
        self.setFont(theme.font(11))
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        player.moved.connect(self.update)

    def show_moments(self, moments: Sequence[Moment], start: float, end: float) -> None:
        self._moments, self._start, self._length = moments, start, max(end - start, 1e-3)
        self._lanes = sorted({moment.lane for moment in moments}, key=LANES.index) or [CUES]
        self.setFixedHeight(TOP + LANE * len(self._lanes) + AXIS)
        self._picture = QPixmap()
        self.update()

    def shade(self, spans: Sequence[Span]) -> None:
        self._shaded = spans
        self.update()

    def x_of(self, time: float) -> float:
        return LEFT + min(max((time - self._start) / self._length, 0), 1) * (self.width() - LEFT - RIGHT)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._wanted = self._start + (event.position().x() - LEFT) / (self.width() - LEFT - RIGHT) * self._length
        self._scrub.start()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and event.type() == QEvent.Type.ToolTip:
            QToolTip.showText(event.globalPos(), tooltip(self.describe(QPointF(event.pos()))), self)
            return True
        return super().event(event)

    def describe(self, point: QPointF) -> str:
        near = [m for m in self._moments if self._box(m).adjusted(-NEAR_PIXELS, -1, NEAR_PIXELS, 1).contains(point)]
        lines = [f"{clock_text(moment.time - self._start)} {moment.label}" for moment in near[:MOST_TIPS]]
        if len(near) > MOST_TIPS:
            lines.append(f"and {len(near) - MOST_TIPS} more")
        return "\n".join(lines)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._picture.size() != self.size() * self.devicePixelRatioF():
            self._picture = self._draw_picture()
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._picture)
            height = self.height() - AXIS + 2
            for start, stop in self._shaded:
                width = max(self.x_of(stop) - self.x_of(start), 2)
                painter.fillRect(QRectF(self.x_of(start), 0, width, height), QColor(255, 107, 74, 110))
            painter.fillRect(QRectF(self.x_of(self._player.position) - 1, 0, 2, height + 2), QColor(theme.TEXT))

    def _draw_picture(self) -> QPixmap:
        picture = QPixmap(self.size() * self.devicePixelRatioF())
        picture.setDevicePixelRatio(self.devicePixelRatioF())
        picture.fill(QColor(theme.PLOT))
        with QPainter(picture) as painter:
            painter.setFont(self.font())
            self._draw_frame(painter)
            painter.setPen(QColor(theme.PLOT))
            for moment in self._moments:
                box, caption = self._box(moment), moment.label.rpartition("/")[2]
                painter.fillRect(box, QColor(moment.colour))
                if moment.stop > moment.time and painter.fontMetrics().horizontalAdvance(caption) < box.width() - 4:
                    painter.drawText(box.adjusted(0, -2, 0, 2), ALIGN.AlignCenter, caption)
        return picture

    def _draw_frame(self, painter: QPainter) -> None:
        width = self.width() - LEFT - RIGHT
        painter.setPen(QColor(theme.MUTED))
        for number, lane in enumerate(self._lanes):
            top = TOP + number * LANE
            painter.fillRect(QRectF(LEFT, top, width, LANE - 2), QColor(theme.PANEL))
            painter.drawText(QRectF(0, top - 2, LEFT - 6, LANE + 2), ALIGN.AlignRight | ALIGN.AlignVCenter, lane)
        step = next((s for s in TICK_SECONDS if s / self._length * width > 70), int(self._length / 10) + 1)
        for seconds in range(0, int(self._length) + 1, step):
            x, top = self.x_of(self._start + seconds), self.height() - AXIS
            painter.fillRect(QRectF(x, top - 1, 1, 3), QColor(theme.MUTED))
            painter.drawText(QRectF(x - 30, top + 1, 60, AXIS - 1), ALIGN.AlignCenter, clock_text(seconds)[:-2])

    def _box(self, moment: Moment) -> QRectF:
        left, top = self.x_of(moment.time), TOP + self._lanes.index(moment.lane) * LANE
        return QRectF(left, top, max(self.x_of(moment.stop) - left, 2), LANE - 2)
