"""The scope's picture, kept up to date with a feed for as long as its size and view stay the same."""

import numpy as np
from PySide6.QtCore import QPoint, QRect
from PySide6.QtGui import QColor, QImage, QPainter

from bcidesk.arrays import Floats
from bcidesk.console.panels.feed import Feed
from bcidesk.console.panels.scope.conditioning import Conditioner, ScopeView
from bcidesk.console.panels.scope.raster import Columns, Raster
from bcidesk.console.toolkit import theme
from bcidesk.dsp.stream import BRAIN_TYPES, StreamInfo

# The filters start this long before the left edge.
SETTLING_SECONDS = 2.0
# How many rows a trace may stray, so that a wild one cannot paint over all the others.
REACH = 2.5
OWN_ROW = 0.35
BRAIN_COLOURS = ("#7cc7f0", "#cfd9e6")
OTHER_COLOUR = "#e0b45e"
SPARE_COLOUR = "#667385"
BAD_COLOUR = "#8a4436"


class Sweep:
    """Sizes are in device pixels, of which `density` make a logical one."""

    def __init__(self, feed: Feed, info: StreamInfo, view: ScopeView, width: int, height: int, density: float) -> None:
        self._feed, self._gain = feed, view.gain
        self.width = width
        self.bad_channels = feed.bad_channels
        self._condition = Conditioner(info, view, feed.bad_channels)
        self.names = [info.names[index] for index in self._condition.shown]
        self.colours = [self._colour(info, index, row) for row, index in enumerate(self._condition.shown)]
        self._reach = np.array([[OWN_ROW if self._is_aside(info, index) else REACH] for index in self._condition.shown])
        self._longest = int((view.seconds + SETTLING_SECONDS) * info.rate) + 1
        self._taken = max(feed.samples.start, feed.samples.stop - self._longest)
        self._columns = Columns(view.seconds * info.rate / width, self._taken)
        colours = [QColor(colour).rgb() for colour in self.colours]
        self._raster = Raster(width, height, colours, QColor(theme.PLOT).rgb(), 1.15 * density)
        self._image = QImage(self._raster.pixels.data, width, height, QImage.Format.Format_RGB32)

    @property
    def outdated(self) -> bool:
        samples = self._feed.samples
        fell_behind = self._taken < max(samples.start, samples.stop - self._longest)
        return fell_behind or self.bad_channels != self._feed.bad_channels

    def advance(self) -> bool:
        """Draw what is new, and say whether there was anything."""
        fresh = self._feed.samples.view(self._taken, self._feed.samples.stop)
        if not fresh.shape[1]:
            return False
        self._taken = self._feed.samples.stop
        low, high = self._columns.add(self._condition(fresh))
        self._raster.draw(self._columns.next, self._in_rows(low), self._in_rows(high))
        return bool(low.shape[1])

    def paint(self, painter: QPainter, corner: QPoint) -> None:
        oldest, height = self._columns.next % self.width, self._image.height()
        painter.drawImage(corner, self._image, QRect(oldest, 0, self.width - oldest, height))
        if oldest:
            painter.drawImage(corner + QPoint(self.width - oldest, 0), self._image, QRect(0, 0, oldest, height))

    def share_at(self, time: float) -> float:
        """Where a moment lies, from 0 at the left edge to 1 at the right. Stamps decide, not the nominal rate."""
        stamps = self._feed.stamps
        held = stamps.view(stamps.start, stamps.stop)
        if not len(held) or not held[0] <= time <= held[-1]:
            return 2.0 if time > self._feed.now else -1.0
        sample = stamps.start + int(held.searchsorted(time))
        return 1 + (sample / self._columns.step - self._columns.next) / self.width

    def _in_rows(self, microvolts: Floats) -> Floats:
        return np.clip(microvolts / self._gain, -self._reach, self._reach)

    def _is_aside(self, info: StreamInfo, index: int) -> bool:
        """Marked bad, or a spare input beside the electrodes."""
        spare = info.channels[index].type == "misc" and any(c.type in BRAIN_TYPES for c in info.channels)
        return spare or info.names[index] in self.bad_channels

    def _colour(self, info: StreamInfo, index: int, row: int) -> str:
        if info.names[index] in self.bad_channels:
            return BAD_COLOUR
        if self._is_aside(info, index):
            return SPARE_COLOUR
        return BRAIN_COLOURS[row % 2] if info.channels[index].type in BRAIN_TYPES else OTHER_COLOUR
