"""A head seen from above, nose up: with its electrodes, or with a value for each spread over it."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QBrush,
    QColor,
    QHelpEvent,
    QImage,
    QLinearGradient,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QTransform,
)
from PySide6.QtWidgets import QToolTip, QWidget

from bcidesk.arrays import Array, Floats
from bcidesk.console.toolkit import theme
from bcidesk.console.toolkit.widgets import tooltip
from bcidesk.dsp.electrodes import flatten, position_of, unit_vectors
from bcidesk.dsp.stream import Channel
from bcidesk.dsp.topography import Topography

NO_POSITIONS = "No electrode positions are known. Choose a cap to place the channels."

GRID = 72
FEWEST_ELECTRODES = 3
VIRIDIS = ("#440154", "#46327e", "#365c8d", "#277f8e", "#1fa187", "#4ac16d", "#a0da39", "#fde725")
BLUE_TO_RED = ("#2166ac", "#67a9cf", "#d1e5f0", "#f7f7f7", "#fddbc7", "#ef8a62", "#b2182b")


class HeadWidget(QWidget):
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


class ScalpMap(HeadWidget):
    legend_width = 62

    def __init__(self, advice: str = "") -> None:
        """`advice` is shown while there are no values."""
        super().__init__()
        self.advice = advice
        self.unit = ""
        self.limits = (0.0, 1.0)
        self._colours: tuple[str, ...] = VIRIDIS

    def set_channels(self, channels: Sequence[Channel | str]) -> None:
        super().set_channels(channels)
        self._any_channels = bool(channels)
        self._topographies: dict[bytes, Topography] = {}
        self.clear()

    def clear(self) -> None:
        self.values: Floats = np.full(len(self.placed), np.nan)
        self._image: QImage | None = None
        self.update()

    def set_values(
        self, values: Floats, unit: str, signed: bool = False, limits: tuple[float, float] | None = None
    ) -> None:
        """One value for each channel given to `set_channels`, NaN to leave it out. `signed` centres on zero."""
        self.clear()
        self.values = np.asarray(values, dtype=float)[self.placed]
        valid = np.isfinite(self.values)
        if valid.sum() < FEWEST_ELECTRODES:
            return
        known = self.values[valid]
        low, high = limits or ((-abs(known).max(), abs(known).max()) if signed else (known.min(), known.max()))
        self.unit, self.limits, self._colours = unit, (float(low), float(high)), BLUE_TO_RED if signed else VIRIDIS
        topography = self._topography(valid)
        self._image = _picture(self._colours_of(topography.surface(known)), topography.opacity)

    def describe(self, name: str) -> str:
        value = self.values[self.names.index(name)]
        return f"{name}: {value:.3g} {self.unit}" if np.isfinite(value) else f"{name}: left out"

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform)
            if self._image is None:
                unplaced = self._any_channels and len(self.placed) < FEWEST_ELECTRODES
                self.draw_advice(painter, NO_POSITIONS if unplaced else self.advice)
            else:
                self._draw_field(painter, self._image)
                self._draw_electrodes(painter)
                self._draw_colour_bar(painter)
            self.draw_outline(painter)

    def _topography(self, valid: Array) -> Topography:
        if (key := valid.tobytes()) not in self._topographies:
            self._topographies = {key: Topography(self.vectors[valid], self.reach, GRID)}
        return self._topographies[key]

    def _colours_of(self, values: Floats) -> Floats:
        """Red, green and blue, along a new last axis."""
        low, high = self.limits
        shares = (values - low) / (high - low) if high > low else np.full(values.shape, 0.5)
        stops = np.array([QColor(colour).getRgb() for colour in self._colours])[:, :3]
        return np.stack([np.interp(shares, np.linspace(0, 1, len(stops)), part) for part in stops.T], axis=-1)

    def _draw_field(self, painter: QPainter, image: QImage) -> None:
        brush, scale = QBrush(image), 2 * self.radius / (GRID - 1)
        corner = self.centre - QPointF(1, 1) * scale * GRID / 2
        brush.setTransform(QTransform().translate(corner.x(), corner.y()).scale(scale, scale))
        painter.setPen(Qt.PenStyle.NoPen)
        for layer in (QBrush(QColor(theme.PANEL)), brush):
            painter.setBrush(layer)
            painter.drawEllipse(self.centre, self.radius, self.radius)

    def _draw_electrodes(self, painter: QPainter) -> None:
        """Each is a ring filled with exactly its own value's colour. One that is left out is a cross."""
        size = min(max(0.22 * self.radius / np.sqrt(len(self.names)), 1.8), 4.0)
        colours = self._colours_of(np.nan_to_num(self.values)).round().astype(int).tolist()
        for place, value, colour in zip(self.places().values(), self.values, colours, strict=True):
            if np.isfinite(value):
                fill = QColor(*colour)
                painter.setPen(QPen(QColor(theme.PLOT if fill.lightness() > 110 else theme.TEXT), 0.8))
                painter.setBrush(fill)
                painter.drawEllipse(place, size, size)
            else:
                painter.setPen(QPen(QColor(theme.BAD), 1.5))
                for arm in (QPointF(size, size), QPointF(size, -size)):
                    painter.drawLine(place - arm, place + arm)

    def _draw_colour_bar(self, painter: QPainter) -> None:
        left = self.centre.x() + 1.1 * self.radius + 4
        bar = QRectF(left, self.centre.y() - 0.7 * self.radius, 10, 1.5 * self.radius)
        gradient = QLinearGradient(bar.bottomLeft(), bar.topLeft())
        for index, colour in enumerate(self._colours):
            gradient.setColorAt(index / (len(self._colours) - 1), QColor(colour))
        painter.fillRect(bar, gradient)
        painter.setPen(QColor(theme.MUTED))
        painter.setFont(theme.font(12))
        for share in (0.0, 0.5, 1.0):
            value = self.limits[0] + share * (self.limits[1] - self.limits[0])
            painter.drawText(QPointF(bar.right() + 4, bar.bottom() - share * bar.height() + 4), f"{value:.3g}")
        width = painter.fontMetrics().horizontalAdvance(self.unit)
        painter.drawText(QPointF(min(left, self.width() - width), bar.top() - 12), self.unit)


def _picture(colours: Floats, opacity: Floats) -> QImage:
    pixels = np.dstack([colours, 255 * opacity]).round().astype(np.uint8)
    return QImage(pixels.data, GRID, GRID, QImage.Format.Format_RGBA8888).copy()
