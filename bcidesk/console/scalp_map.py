"""One value for each electrode, spread over the head, with a colour bar."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QImage, QLinearGradient, QPainter, QPaintEvent, QPen, QTransform

from bcidesk.arrays import Array, Floats
from bcidesk.console import theme
from bcidesk.console.head import NO_POSITIONS, Head
from bcidesk.dsp.electrodes import spline_weights, unflatten
from bcidesk.dsp.stream import Channel

GRID = 48
FEWEST_ELECTRODES = 3
# Radians from the nearest electrode. Further out, nothing was measured.
FARTHEST = 0.55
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
        self._weights: tuple[bytes, Floats] = (b"", np.empty(0))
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
        field = self._spread(valid) @ known
        shares = (field - low) / (high - low) if high > low else np.where(np.isnan(field), np.nan, 0.5)
        self._image = _paint(shares.reshape(GRID, GRID), self._colours)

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

    def _spread(self, valid: Array) -> Floats:
        """(pixels, valid electrodes), NaN far from every electrode."""
        if self._weights[0] != valid.tobytes():
            steps = ((np.arange(GRID) + 0.5) * 2 / GRID - 1) * self.reach
            x, y = (axis.ravel() for axis in np.meshgrid(steps, -steps))
            grid = unflatten(x, y)
            weights = spline_weights(self.vectors[valid], grid)
            measured = (grid @ self.vectors.T).max(axis=1, keepdims=True) > np.cos(FARTHEST)
            self._weights = (valid.tobytes(), np.where(measured, weights, np.nan))
        return self._weights[1]

    def _draw_field(self, painter: QPainter, image: QImage) -> None:
        brush, scale = QBrush(image), 2 * self.radius / (GRID - 1)
        corner = self.centre - QPointF(1, 1) * scale * GRID / 2
        brush.setTransform(QTransform().translate(corner.x(), corner.y()).scale(scale, scale))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(brush)
        painter.drawEllipse(self.centre, self.radius, self.radius)

    def _draw_electrodes(self, painter: QPainter) -> None:
        size = 2.2 if len(self.names) <= 64 else 1.4
        painter.setPen(QPen(QColor(theme.PLOT), 1))
        for place, valid in zip(self.places().values(), np.isfinite(self.values), strict=True):
            painter.setBrush(QColor(theme.TEXT if valid else theme.BAD))
            painter.drawEllipse(place, size, size)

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


def _paint(shares: Floats, colours: Sequence[str]) -> QImage:
    stops = np.array([QColor(colour).getRgb() for colour in colours])
    places = np.linspace(0, 1, len(colours))
    pixels = np.stack([np.interp(shares, places, part) for part in stops.T], axis=-1)
    pixels = np.where(np.isnan(pixels), np.array(QColor(theme.PANEL).getRgb()), pixels).astype(np.uint8)
    return QImage(pixels.data, GRID, GRID, QImage.Format.Format_RGBX8888).copy()
