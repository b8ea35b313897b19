"""What the classifier says: now as bars, lately as a trace, and trial by trial."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from bcidesk.console.panels.decisions import DecisionList
from bcidesk.console.panels.feed import Feed
from bcidesk.console.panels.panel import FeedPanel
from bcidesk.console.toolkit import theme
from bcidesk.console.toolkit.plots import make_pen, make_plot
from bcidesk.console.toolkit.widgets import column, row, spoken
from bcidesk.learn.results import Probabilities

SECONDS = 20.0
# An output older than this says nothing about the present.
STALE_SECONDS = 1.0
CUE_LEVEL = 108.0
FAINT = 0.22


class Bars(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.classes: Sequence[str] = ()
        self.probabilities: Probabilities = {}
        self.advice = "Nothing decoded yet."
        self.setFixedHeight(52)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setPen(QColor(theme.MUTED))
            if not self.classes:
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, self.advice)
            for index, name in enumerate(self.classes):
                height = self.height() / len(self.classes)
                self._draw_bar(painter, name, QRectF(0, index * height, self.width(), height))

    def _draw_bar(self, painter: QPainter, name: str, line: QRectF) -> None:
        colour, share = QColor(theme.class_colour(name, self.classes)), self.probabilities.get(name)
        track = line.adjusted(108, 3, -58, -3)
        painter.fillRect(track, QColor(theme.PLOT))
        painter.fillRect(QRectF(track.x(), track.y(), track.width() * (share or 0), track.height()), colour)
        chance = track.x() + track.width() / len(self.classes)
        painter.fillRect(QRectF(chance, track.y(), 1, track.height()), QColor(theme.TEXT))
        painter.setFont(theme.font(min(int(line.height() - 5), 17), bold=True))
        painter.setPen(colour)
        painter.drawText(line, Qt.AlignmentFlag.AlignVCenter, spoken(name))
        right = Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignRight
        painter.drawText(line, right, "–" if share is None else f"{share:.0%}")


class Trace(FeedPanel):
    """Each trial's evidence, with a strip along the top for each cue and a dot for each decision.

    The cue-free output is a faint line behind it, or stands alone where there are no trials.
    """

    interval = 0.2

    def __init__(self, feed: Feed) -> None:
        super().__init__(feed)
        self.plot = make_plot("Time (s); strips are cues, dots are decisions", "Probability (%)")
        self.plot.setRange(xRange=(-SECONDS, 0), yRange=(-4, CUE_LEVEL + 6), padding=0)
        self.plot.getAxis("left").setTicks([[(level, str(level)) for level in (0, 50, 100)]])
        self.plot.setMinimumSize(200, 100)
        self._items: dict[str, tuple[pg.PlotCurveItem, pg.PlotCurveItem, pg.PlotCurveItem, pg.ScatterPlotItem]] = {}
        self.setLayout(column(self.plot))

    def refresh(self) -> None:
        classes, now = _classes(self.feed), _present(self.feed)
        if classes != tuple(self._items):
            self._prepare(classes)
        outputs = [output for output in self.feed.outputs if output.time > now - SECONDS]
        decisions = [decision for decision in self.feed.decisions if decision.end > now - SECONDS]
        times = np.array([output.time - now for output in outputs])
        unbroken = np.diff(times, append=np.inf) < STALE_SECONDS
        evidence = [each for each in self.feed.evidence if each.time > now - SECONDS]
        one_trial = np.diff([each.cue for each in evidence], append=np.inf) == 0
        for name, (curve, trials, cues, dots) in self._items.items():
            shares = np.array([100 * each.probabilities.get(name, np.nan) for each in evidence])
            trials.setData(np.array([each.time - now for each in evidence]), shares, connect=one_trial)
            curve.setOpacity(FAINT if evidence else 1.0)
            curve.setData(times, np.array([100 * o.probabilities.get(name, np.nan) for o in outputs]), connect=unbroken)
            ends = np.array([time - now for d in decisions if d.label == name for time in (d.time, d.end)])
            cues.setData(ends, np.full(len(ends), CUE_LEVEL), connect="pairs")
            won = [decision for decision in decisions if decision.predicted == name]
            dots.setData([d.end - now for d in won], [100 * d.probabilities[name] for d in won])

    def _prepare(self, classes: Sequence[str]) -> None:
        self.plot.clear()
        self._items = {}
        for name in classes:
            colour = theme.class_colour(name, classes)
            self._items[name] = (
                pg.PlotCurveItem(pen=make_pen(colour), antialias=True),
                pg.PlotCurveItem(pen=make_pen(colour, width=2), antialias=True),
                pg.PlotCurveItem(pen=make_pen(colour, width=6)),
                pg.ScatterPlotItem(brush=colour, pen=theme.TEXT, size=10),
            )
            for item in self._items[name]:
                self.plot.addItem(item)


class OutputPanel(FeedPanel):
    interval = 0.05

    def __init__(self, feed: Feed) -> None:
        super().__init__(feed)
        self.bars, self.trace, self.decisions = Bars(), Trace(feed), DecisionList(feed)
        self.setLayout(row((column(self.bars, (self.trace, 1), spacing=4), 4), (self.decisions, 3), spacing=12))

    def refresh(self) -> None:
        bars, latest = self.bars, _latest(self.feed)
        if (latest, classes := _classes(self.feed)) != (bars.probabilities, bars.classes):
            bars.probabilities, bars.classes = latest, classes
            bars.setFixedHeight(max(52, 17 * len(classes)))
            bars.update()


def _latest(feed: Feed) -> Probabilities:
    """In a run of trials the bars show what the subject gets: the trial's evidence, and then its verdict."""
    if feed.stalled:
        return {}
    if feed.evidence and feed.evidence[-1].time > feed.now - SECONDS:
        last = feed.evidence[-1]
        dropped = any(decision.time == last.cue and not decision.probabilities for decision in feed.decisions[-1:])
        return {} if dropped else last.probabilities
    if feed.outputs:
        return feed.outputs[-1].probabilities if feed.outputs[-1].time > feed.now - STALE_SECONDS else {}
    return feed.decisions[-1].probabilities if feed.decisions else {}


def _classes(feed: Feed) -> tuple[str, ...]:
    if feed.evidence:
        return tuple(feed.evidence[-1].probabilities)
    if feed.outputs:
        return tuple(feed.outputs[-1].probabilities)
    return next((tuple(d.probabilities) for d in reversed(feed.decisions) if d.probabilities), ())


def _present(feed: Feed) -> float:
    """A feed that holds only a second model's results has no samples to tell the time by."""
    return max(feed.now, feed.outputs[-1].time if feed.outputs else 0, feed.decisions[-1].end if feed.decisions else 0)
