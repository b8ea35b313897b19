"""A head seen from above, nose up, with electrodes on it."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QHelpEvent, QMouseEvent, QPainter, QPen
from PySide6.QtWidgets import QToolTip, QWidget

from bcidesk.console import theme
from bcidesk.console.widgets import tooltip
from bcidesk.dsp.electrodes import flatten, position_of, unit_vectors
from bcidesk.dsp.stream import Channel

NO_POSITIONS = "No electrode positions are known. Choose a cap to place the channels."


class Head(QWidget):
    """Knows where each electrode is on the screen. Subclasses paint."""

    clicked = Signal(str)
    # Room kept free on the right.
    legend_width = 0

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(150 + self.legend_width, 140)
        self.set_channels(())

    def set_channels(self, channels: Sequence[Channel | str]) -> None:
        """Channels whose place is unknown are left out. `placed` indexes the others."""
        listed = [Channel(channel) if isinstance(channel, str) else channel for channel in channels]
        known = {i: p for i, c in enumerate(listed) if (p := position_of(c)) and 0 < np.linalg.norm(p) < np.inf}
        self.placed = list(known)
        self.names = [listed[index].name for index in known]
        self.vectors = unit_vectors(list(known.values()))
        self.points = flatten(self.vectors)
        # The outline lies just below the ordinary cap, or below the lowest electrode.
        self.reach = max(0.9, 1.08 * float(np.linalg.norm(self.points, axis=1).max(initial=0)))
        self.update()

    @property
    def radius(self) -> float:
        return min((self.width() - self.legend_width) / 2.2, self.height() / 2.2)

    @property
    def centre(self) -> QPointF:
        return QPointF((self.width() - self.legend_width) / 2, self.height() / 2 + 0.05 * self.radius)

    def places(self) -> dict[str, QPointF]:
        offsets, centre = (self.points * self.radius / self.reach).tolist(), self.centre
        return {name: centre + QPointF(x, -y) for name, (x, y) in zip(self.names, offsets, strict=True)}

    def electrode_at(self, position: QPointF) -> str | None:
        distances = {name: (place - position).manhattanLength() for name, place in self.places().items()}
        nearest = min(distances, key=distances.__getitem__, default=None)
        return nearest if nearest is not None and distances[nearest] < 0.16 * self.radius else None

    def describe(self, name: str) -> str:
        return name

    def draw_outline(self, painter: QPainter) -> None:
        centre, radius = self.centre, self.radius
        painter.setPen(QPen(QColor(theme.MUTED), 1.5))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawEllipse(centre, radius, radius)
        painter.drawPolyline([centre + QPointF(x, y) * radius for x, y in ((-0.12, -0.99), (0, -1.12), (0.12, -0.99))])
        for side, start in ((-1, 90), (1, -90)):
            ear = QRectF(centre.x() + (side * 0.99 - 0.08) * radius, centre.y() - 0.17 * radius, 0, 0)
            painter.drawArc(ear.adjusted(0, 0, 0.16 * radius, 0.34 * radius), 16 * start, 16 * 180)

    def draw_advice(self, painter: QPainter, text: str) -> None:
        half = 0.8 * self.radius
        painter.setPen(QColor(theme.MUTED))
        painter.setFont(theme.font(12))
        box = QRectF(self.centre - QPointF(half, half), self.centre + QPointF(half, half))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, text)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and (name := self.electrode_at(event.position())):
            self.clicked.emit(name)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent):
            name = self.electrode_at(QPointF(event.pos()))
            QToolTip.showText(event.globalPos(), tooltip(self.describe(name)) if name else "", self)
            return True
        return super().event(event)
