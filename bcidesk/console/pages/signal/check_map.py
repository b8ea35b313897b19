"""The signal check on a head. Each verdict has its own shape as well as its own colour."""

from collections.abc import Collection, Mapping

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent

from bcidesk.console.toolkit import theme
from bcidesk.console.toolkit.scalp_map import NO_POSITIONS, HeadWidget
from bcidesk.dsp.quality import Quality

MARKED = "marked bad"
UNCHECKED = "not checked"
LOOKS = {
    "bad": ("■", theme.BAD),
    "doubtful": ("◆", theme.WARNING),
    MARKED: ("✕", theme.MUTED),
    "good": ("●", theme.GOOD),
    UNCHECKED: ("○", theme.DISABLED),
}
SMALLEST_NAMED = 9


class CheckMap(HeadWidget):
    def __init__(self) -> None:
        super().__init__()
        self.verdicts: Mapping[str, Quality] = {}
        self.marked: Collection[str] = ()
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def level(self, name: str) -> str:
        if name in self.marked:
            return MARKED
        return self.verdicts[name].level if name in self.verdicts else UNCHECKED

    def reason(self, name: str) -> str:
        return self.verdicts[name].reason if name in self.verdicts else ""

    def describe(self, name: str) -> str:
        action = "Click to use it again." if name in self.marked else "Click to mark it bad."
        return "\n".join(filter(None, [f"{name}: {self.level(name)}", self.reason(name), action]))

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self.draw_outline(painter)
            if not self.names:
                self.draw_advice(painter, NO_POSITIONS)
                return
            size = self._size()
            painter.setFont(theme.font(max(int(0.78 * size), 8)))
            for name, middle in self.places().items():
                self._draw_electrode(painter, name, middle, size)

    def _size(self) -> float:
        """As large as near neighbours allow."""
        distances = np.linalg.norm(self.points[:, None] - self.points, axis=2) + np.eye(len(self.points))
        spacing = np.percentile(distances.min(axis=1), 20) * self.radius / self.reach
        return float(np.clip(0.54 * spacing, 3, 17))

    def _draw_electrode(self, painter: QPainter, name: str, middle: QPointF, size: float) -> None:
        level = self.level(name)
        colour, hollow = QColor(LOOKS[level][1]), level in (MARKED, UNCHECKED)
        box = QRectF(middle - QPointF(size, size), middle + QPointF(size, size))
        painter.setPen(colour if hollow else QColor(theme.PANEL))
        painter.setBrush(QColor(theme.PANEL) if hollow else colour)
        if level == "bad":
            painter.drawRect(box)
        elif level == "doubtful":
            painter.drawPolygon([middle + QPointF(x, y) * 1.3 * size for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1))])
        else:
            painter.drawEllipse(box)
        if level == MARKED:
            painter.setPen(QColor(theme.BAD))
            painter.drawLines([box.topLeft(), box.bottomRight(), box.topRight(), box.bottomLeft()])
        if size >= SMALLEST_NAMED:
            painter.setPen(QColor(theme.TEXT if hollow else theme.PLOT))
            painter.drawText(box.adjusted(-4, 0, 4, 0), Qt.AlignmentFlag.AlignCenter, name)
