"""The scope itself: traces, names, markers and axes."""

import math
from collections.abc import Iterable

from PySide6.QtCore import QPoint, QRect, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QResizeEvent

from bcidesk.console.panels.feed import Feed
from bcidesk.console.panels.panel import FeedPanel
from bcidesk.console.panels.scope.conditioning import ScopeView, shown_channels
from bcidesk.console.panels.scope.sweep import SETTLING_SECONDS, Sweep
from bcidesk.console.toolkit import theme
from bcidesk.markers import Event

LEFT, TOP, BOTTOM = 66, 18, 22
SMALLEST_NAME = 10
MARKER_COLOURS = {"cue": theme.WARNING, "gap": theme.BAD, "feedback": theme.GOOD}
ALIGN = Qt.AlignmentFlag


class Scope(FeedPanel):
    channel_clicked = Signal(str)

    def __init__(self, feed: Feed) -> None:
        super().__init__(feed)
        self.view = ScopeView()
        self._sweep: Sweep | None = None
        self._shaded: list[tuple[float, float]] = []
        self.setMinimumSize(240, 120)
        self.setFont(theme.font(12))
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    @property
    def area(self) -> QRect:
        """Where the traces are."""
        return self.rect().adjusted(LEFT, TOP, 0, -BOTTOM)

    def set_view(self, view: ScopeView) -> None:
        self.view = view
        self.restart()
        self.feed.want(view.seconds + SETTLING_SECONDS)
        self.refresh_now()

    def shade(self, spans: Iterable[tuple[float, float]]) -> None:
        """Tint these stretches of time."""
        self._shaded = list(spans)
        self.update()

    def restart(self) -> None:
        self._sweep = None
        self.update()

    def refresh(self) -> None:
        info = self.feed.info
        if info is None or not self.feed.samples.stop or not shown_channels(info, self.view):
            return
        if self._sweep is None or self._sweep.outdated:
            density = self.devicePixelRatioF()
            width, height = (math.ceil(side * density) for side in (self.area.width(), self.area.height()))
            self._sweep = Sweep(self.feed, info, self.view, width, height, density)
            self.update()
        if self._sweep.advance():
            self.update(self.area.adjusted(0, -TOP, 0, 0))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.restart()
        self.refresh_now()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        share = (event.position().y() - TOP) / self.area.height()
        if self._sweep is not None and event.position().x() < LEFT and 0 <= share < 1:
            self.channel_clicked.emit(self._sweep.names[int(share * len(self._sweep.names))])

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            if self._sweep is None:
                self._draw_advice(painter)
                return
            if event.rect().left() < LEFT or event.rect().bottom() > self.area.bottom():
                painter.fillRect(self.rect(), QColor(theme.PLOT))
                self._draw_names(painter, self._sweep)
                self._draw_axis(painter)
            self._draw_traces(painter, self._sweep)
            self._draw_shades(painter, self._sweep)
            self._draw_markers(painter, self._sweep)

    def _draw_advice(self, painter: QPainter) -> None:
        painter.fillRect(self.rect(), QColor(theme.PLOT))
        painter.setPen(QColor(theme.MUTED))
        painter.drawText(self.rect(), ALIGN.AlignCenter, "Waiting for samples" if self.feed.info else "No signal")

    def _draw_traces(self, painter: QPainter, sweep: Sweep) -> None:
        density = self.devicePixelRatioF()
        painter.save()
        painter.scale(1 / density, 1 / density)
        sweep.paint(painter, QPoint(LEFT, TOP) * density)
        painter.restore()

    def _draw_names(self, painter: QPainter, sweep: Sweep) -> None:
        row = self.area.height() / len(sweep.names)
        painter.setFont(theme.font(int(min(max(row, SMALLEST_NAME), 14))))
        for index in range(0, len(sweep.names), math.ceil(0.85 * SMALLEST_NAME / row)):
            name = sweep.names[index]
            bad = name in sweep.bad_channels
            label = f"✕ {name}" if bad else name
            text = painter.fontMetrics().elidedText(label, Qt.TextElideMode.ElideMiddle, LEFT - 8)
            painter.setPen(QColor(theme.BAD if bad else sweep.colours[index]))
            box = QRect(0, round(TOP + (index + 0.5) * row) - 10, LEFT - 6, 20)
            painter.drawText(box, ALIGN.AlignRight | ALIGN.AlignVCenter, text)
        painter.setFont(self.font())

    def _draw_axis(self, painter: QPainter) -> None:
        area, seconds = self.area, self.view.seconds
        step = next((step for step in (0.25, 0.5, 1, 2, 5) if area.width() * step / seconds >= 70), 10)
        painter.setPen(QColor(theme.MUTED))
        for tick in range(int(seconds / step) + 1):
            x = round(area.right() - tick * step / seconds * (area.width() - 1))
            painter.drawLine(x, area.bottom() + 1, x, area.bottom() + 4)
            box = QRect(min(x - 30, area.right() - 44), area.bottom() + 5, 60, BOTTOM - 5)
            painter.drawText(box, ALIGN.AlignCenter, f"−{tick * step:g} s" if tick else "0 s")

    def _draw_shades(self, painter: QPainter, sweep: Sweep) -> None:
        for span in self._shaded:
            left, right = (self._x(min(max(sweep.share_at(time), 0), 1)) for time in span)
            if right > left:
                painter.fillRect(left, TOP, right - left, self.area.height(), QColor(255, 107, 74, 60))

    def _draw_markers(self, painter: QPainter, sweep: Sweep) -> None:
        """Cues get their captions first; a caption that would cover another is left out."""
        painter.fillRect(LEFT, 0, self.area.width(), TOP, QColor(theme.PLOT))
        painter.setClipRect(self.area.adjusted(0, -TOP, 0, 0))
        captions: list[QRect] = []
        for event in sorted(self._recent_events(), key=lambda event: event.kind not in ("cue", "gap")):
            if not 0 <= (share := sweep.share_at(event.time)) <= 1:
                continue
            x, text = self._x(share), event.label[:40]
            painter.setPen(QColor(MARKER_COLOURS.get(event.kind, theme.DISABLED)))
            box = QRect(x + 4, 0, painter.fontMetrics().horizontalAdvance(text) + 6, TOP)
            free = not any(box.intersects(other) for other in captions)
            painter.drawLine(x, 2 if free else TOP, x, self.area.bottom())
            if free:
                captions.append(box)
                painter.setPen(QColor(MARKER_COLOURS.get(event.kind, theme.MUTED)))
                painter.drawText(box, ALIGN.AlignVCenter, text)

    def _recent_events(self) -> list[Event]:
        earliest = self.feed.now - 2 * self.view.seconds
        return [event for event in self.feed.events if event.time >= earliest]

    def _x(self, share: float) -> int:
        return LEFT + round(share * self.area.width())
