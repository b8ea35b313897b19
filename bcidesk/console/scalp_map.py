"""One value for each electrode, spread over the head, with a colour bar."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QImage, QLinearGradient, QPainter, QPaintEvent, QPen, QTransform

from bcidesk.arrays import Array, Floats
from bcidesk.console import theme
from bcidesk.console.head import NO_POSITIONS, Head
from bcidesk.dsp.stream import Channel
from bcidesk.dsp.topography import Topography

GRID = 72
FEWEST_ELECTRODES = 3
VIRIDIS = ("#440154", "#46327e", "#365c8d", "#277f8e", "#1fa187", "#4ac16d", "#a0da39", "#fde725")
BLUE_TO_RED = ("#2166ac", "#67a9cf", "#d1e5f0", "#f7f7f7", "#fddbc7", "#ef8a62", "#b2182b")


class ScalpMap(Head):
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
