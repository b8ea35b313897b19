"""Draws class averages: evoked responses, ERD curves, a time-frequency map and signed r² on the scalp."""

import html
import itertools

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtWidgets import QBoxLayout, QWidget

from bcidesk.analysis.data.averages import BANDS, Averages
from bcidesk.console.toolkit import theme
from bcidesk.console.toolkit.plots import make_pen, make_plot
from bcidesk.console.toolkit.scalp_map import BLUE_TO_RED, ScalpMap
from bcidesk.console.toolkit.widgets import Choice, Label, column, row, spoken

BAND_NAMES = {f"{name.capitalize()} {low}–{high} Hz": (low, high) for name, (low, high) in BANDS.items()}
UNITS = {"tesla": "fT", "tesla/metre": "fT/cm"}
MOST_CHANGE = 100


class AverageCharts(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.averages: Averages | None = None
        self._classes: list[str] = []
        self.channel, self.band, self.shown, self.pair = Choice(), Choice(BAND_NAMES), Choice(), Choice()
        self.evoked, self.erd = make_plot("Time (s)", "Amplitude (µV)"), make_plot("Time (s)", "Power change (%)")
        self.spectrogram, self.image = make_plot("Time (s)", "Frequency (Hz)"), pg.ImageItem()
        self.spectrogram.addItem(self.image)
        colours = pg.ColorMap(None, BLUE_TO_RED)
        bar = self._bar = pg.ColorBarItem((-MOST_CHANGE, MOST_CHANGE), 8, colours, interactive=False)
        bar.setImageItem(self.image, insert_in=self.spectrogram.getPlotItem())
        bar.axis.setStyle(hideOverlappingLabels=False)
        bar.axis.setWidth(54)
        bar.axis.setTickFont(theme.font(12))
        bar.axis.setTextPen(theme.MUTED)
        self.maps = [ScalpMap("Needs two classes of two trials or more") for _ in range(len(BANDS) + 1)]
        self._legend, self._meaning = column(spacing=2), Label(role="muted", wrap=True)
        self._arrange()
        for choice in (self.channel, self.band, self.shown, self.pair):
            choice.setFont(theme.font(12))
            choice.shrinkable().currentIndexChanged.connect(self._draw)
        for scalp in self.maps:
            scalp.clicked.connect(self._choose_electrode)

    def show_averages(self, averages: Averages, order: tuple[str, ...]) -> None:
        """Classes have their colours by their place in `order`."""
        counts, names = averages.counts, [channel.name for channel in averages.channels]
        self.averages, self._classes = averages, list(order if counts.keys() <= set(order) else counts)
        chosen = self.channel.value()
        self.shown.offer({spoken(name): name for name in counts})
        self.pair.offer({f"{spoken(b)} − {spoken(a)}": (a, b) for a, b in itertools.combinations(counts, 2)})
        self.channel.offer({name: name for name in names})
        self.evoked.getAxis("left").setLabel(f"Amplitude ({UNITS.get(averages.channels[0].unit, 'µV')})")
        for scalp in self.maps:
            scalp.set_channels(averages.channels)
        self._show_legend(counts)
        self.channel.choose(chosen if chosen in names else "C3")
        self._draw()

    def _arrange(self) -> None:
        def titled(title: str, chart: QWidget, *choice: Choice) -> tuple[QBoxLayout, int]:
            chart.setMinimumSize(170, 110)
            return column(row(Label(title, "heading"), *choice), (chart, 1), spacing=3), 1

        curves = titled("Evoked response", self.evoked, self.channel), titled("ERD", self.erd, self.band)
        top = row(*curves, titled("Time-frequency", self.spectrogram, self.shown), spacing=12)
        maps = (titled(title, scalp) for title, scalp in zip([*BAND_NAMES, "Amplitude"], self.maps, strict=True))
        key = column(self._legend, Label("Signed r²", "heading"), self.pair, self._meaning, None, spacing=4)
        self.setLayout(column((top, 1), (row((key, 1), *maps, spacing=12), 1)))

    def _show_legend(self, counts: dict[str, int]) -> None:
        while (item := self._legend.takeAt(0)) and (old := item.widget()):
            old.deleteLater()
        for name, count in counts.items():
            label = Label(f"━ {spoken(name)[:24]}: {count} trial{'s' if count > 1 else ''}")
            label.setStyleSheet(f"color: {theme.class_colour(name, self._classes)};")
            self._legend.addWidget(label)

    def _choose_electrode(self, name: str) -> None:
        self.channel.choose(name)

    def _draw(self) -> None:
        if self.averages is not None:
            for plot in (self.evoked, self.erd, self.spectrogram):
                plot.getAxis("bottom").setLabel(f"{html.escape(self.channel.value())}: time from the marker (s)")
            self._draw_curves(self.averages, self.channel.currentIndex())
            self._draw_spectrogram(self.averages, self.channel.currentIndex())
            self._draw_maps(self.averages)

    def _draw_curves(self, averages: Averages, channel: int) -> None:
        for plot in (self.evoked, self.erd):
            plot.clear()
            plot.addLine(x=0, pen=theme.DISABLED)
            plot.addLine(y=0, pen=theme.LINE)
            plot.setXRange(*averages.periods.span, padding=0)
        for name, evoked in averages.evoked.items():
            style = {"pen": make_pen(theme.class_colour(name, self._classes), width=1.5), "antialias": True}
            self.evoked.plot(averages.times, evoked[channel], **style)
            self.erd.plot(averages.frames, averages.erd(name, channel, self.band.value()), **style)

    def _draw_spectrogram(self, averages: Averages, channel: int) -> None:
        frames, hertz = averages.frames, averages.hertz
        step = frames[1] - frames[0]
        area = QRectF(frames[0] - step / 2, hertz[0] - 0.5, step * len(frames), len(hertz))
        changes = {name: averages.time_frequency(name, channel) for name in averages.counts}
        # The classes share a scale, so that they can be compared.
        largest = np.nan_to_num(np.abs(list(changes.values()))).max()
        reach = int(np.clip(10 * np.ceil(largest / 10), 10, MOST_CHANGE))
        self.image.setImage(changes[self.shown.value()], autoLevels=False, rect=area)
        self._bar.setLevels((-reach, reach))
        self._bar.axis.setTicks([[(-reach, f"−{reach}%"), (0, "0"), (reach, f"+{reach}%")]])
        self.spectrogram.setRange(area, padding=0)

    def _draw_maps(self, averages: Averages) -> None:
        if (pair := self.pair.value()) is None:
            self._meaning.setText("There is only one class.")
            return
        scores, (start, stop) = averages.signed_r2(*pair), averages.periods.active
        luck = averages.lucky_r2(*pair)
        self._meaning.setText(
            f"From {start:g} to {stop:g} s. Red: more in {spoken(pair[1])}. By luck, 1 in 20 passes {luck:.2g}. "
            "Click an electrode."
        )
        for scalp, values in zip(self.maps, scores.T, strict=True):
            # Each has its own scale, or one loud electrode would bleach all three. None is narrower than luck's.
            reach = float(np.ceil(100 * max(np.nan_to_num(np.abs(values)).max(), luck)) / 100)
            scalp.set_values(values, "r²", signed=True, limits=(-reach, reach))
