"""The three small plots of the adaptation panel."""

from collections.abc import Mapping

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QWidget

from bcidesk.analysis.replay.adaptation_log import AdaptationLog, running_accuracy
from bcidesk.console.panels.adaptation.responses import TIMES, Responses
from bcidesk.console.toolkit import theme
from bcidesk.console.toolkit.plots import make_plot
from bcidesk.console.toolkit.widgets import Label, column, row

FEWEST_TRIALS = 20


class Chart(QWidget):
    """A plot of two series, under a key in their colours."""

    def __init__(self, bottom: str, left: str, colours: tuple[str, str]) -> None:
        super().__init__()
        self.plot = make_plot(bottom, left)
        self.plot.setMinimumSize(150, 90)
        self.keys = [Label(), Label()]
        for key, colour in zip(self.keys, colours, strict=True):
            key.setStyleSheet(f"color: {colour}; font-weight: bold")
            key.setMinimumWidth(20)
        self.setLayout(column(row(None, *self.keys, None, spacing=14), (self.plot, 1), spacing=2))

    def _span_trials(self, count: int, first: int = 0) -> None:
        self.plot.setRange(xRange=(first, max(count, first + FEWEST_TRIALS) + 1), yRange=(-5, 105), padding=0)
        self.plot.getAxis("left").setTicks([[(level, str(level)) for level in (0, 50, 100)]])


class AccuracyChart(Chart):
    def __init__(self) -> None:
        super().__init__("Trial", "Last 20 correct (%)", (theme.ACCENT, theme.MUTED))
        self._chance = self.plot.plot(pen=pg.mkPen(theme.LINE))
        frozen = self.plot.plot(pen=pg.mkPen(theme.MUTED, width=2, dash=[3, 2]), antialias=True)
        frozen.setZValue(1)
        self._curves = self.plot.plot(pen=pg.mkPen(theme.ACCENT, width=3), antialias=True), frozen

    def draw(self, log: AdaptationLog) -> None:
        adapting, frozen = (dict(zip(log.scored, correct, strict=False)) for correct in (log.adapting, log.frozen))
        self.draw_curves(adapting, frozen, "Adapting" if log.updates else "Unchanged")
        for key, correct in zip(self.keys, (log.adapting, log.frozen), strict=True):
            key.setText(f"{key.text()} {np.mean(correct):.0%}" if correct else "")

    def draw_curves(self, changing: Mapping[int, bool], frozen: Mapping[int, bool], name: str) -> None:
        """Each says by trial number whether its model was right."""
        series = {f"━ {name}": changing, "╍ Frozen": frozen}
        for (text, correct), key, curve in zip(series.items(), self.keys, self._curves, strict=True):
            key.setText(text if correct else "")
            curve.setData(np.array(list(correct)), 100 * running_accuracy(list(correct.values())))
        self._span_trials(max(changing, default=0), min(changing, default=1) - 1)

    def show_chance(self, share: float) -> None:
        self._chance.setData([0, 1e6], [100 * share] * 2)


class ErrorChart(Chart):
    def __init__(self) -> None:
        super().__init__("Trial", "Error probability (%)", (theme.GOOD, theme.BAD))
        self._dots = {
            True: self.plot.plot(pen=None, symbol="o", symbolSize=6, symbolBrush=theme.GOOD, symbolPen=None),
            False: self.plot.plot(pen=None, symbol="x", symbolSize=9, symbolBrush=theme.BAD, symbolPen=None),
        }

    def draw(self, log: AdaptationLog) -> None:
        texts = ("No error signal", "") if log.trials > 1 and not log.errors else ("● Seems right", "✕ Seems wrong")
        for key, text in zip(self.keys, texts, strict=True):
            key.setText(text)
        for passed, dots in self._dots.items():
            points = np.array([(e.trial, 100 * e.probability) for e in log.errors if e.detected != passed])
            dots.setData(points.reshape(-1, 2))
        self._span_trials(log.trials)


class ResponseChart(Chart):
    def __init__(
        self,
        after: str = "verdict",
        names: tuple[str, str] = ("Right", "Wrong"),
        colours: tuple[str, str] = (theme.GOOD, theme.BAD),
    ) -> None:
        super().__init__(f"Time after the {after} (s)", "Response (µV)", colours)
        self._names = f"╍ {names[0]}", f"━ {names[1]}"
        pens = pg.mkPen(colours[0], width=2, dash=[3, 2]), pg.mkPen(colours[1], width=2)
        self._curves = [self.plot.plot(pen=pen, antialias=True) for pen in pens]

    def draw(self, responses: Responses) -> None:
        series = dict(zip(self._names, responses.traces.values(), strict=True))
        largest = 5.0
        for (name, traces), key, curve in zip(series.items(), self.keys, self._curves, strict=True):
            key.setText(f"{name} ({len(traces)})")
            mean = np.mean(traces, axis=0) if traces else np.empty(0)
            curve.setData(TIMES[: len(mean)], mean)
            largest = np.abs(mean).max(initial=largest)
        self.plot.setRange(xRange=(-0.2, 1.0), yRange=(-largest, largest), padding=0.04)
        axis = self.plot.getAxis("left")
        axis.setLabel(f"{responses.electrode or 'Response'} (µV)", **axis.labelStyle)
