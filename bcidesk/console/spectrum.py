"""The spectrum of one channel beside that of the typical electrode."""

import numpy as np

from bcidesk.console import theme
from bcidesk.console.feed import Feed
from bcidesk.console.panel import FeedPanel
from bcidesk.console.plots import make_pen, make_plot
from bcidesk.console.power import HIGHEST_HERTZ, decibels, recent_power
from bcidesk.console.scope.conditioning import signal_channels
from bcidesk.console.widgets import Choice, Label, column, row
from bcidesk.dsp.stream import BRAIN_TYPES

SECONDS = 4.0


class SpectrumPanel(FeedPanel):
    interval = 0.5

    def __init__(self, feed: Feed) -> None:
        super().__init__(feed)
        self.channel = Choice()
        self.channel.setFont(theme.font(12))
        self.channel.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToContents)
        self.channel.currentIndexChanged.connect(self.refresh_now)
        self.plot = make_plot("Frequency (Hz)", "Power (dB re 1 µV²/Hz)")
        self.plot.setXRange(0, HIGHEST_HERTZ, padding=0.01)
        self.plot.setMinimumSize(200, 110)
        self.median = self.plot.plot(pen=make_pen(theme.MUTED, dashed=True), antialias=True)
        self.curve = self.plot.plot(pen=make_pen(theme.ACCENT, width=2), antialias=True)
        legend = Label("Dashed: the median electrode", "muted")
        legend.setFont(theme.font(12))
        self.setLayout(column(row(Label("Spectrum", "heading"), None, self.channel), (self.plot, 1), legend, spacing=4))

    def restart(self) -> None:
        info, chosen = self.feed.info, self.channel.value()
        names = [info.names[index] for index in signal_channels(info)] if info else []
        self.channel.offer({name: name for name in names})
        if chosen not in names:
            self.channel.choose("C3")

    def refresh(self) -> None:
        info, power = self.feed.info, recent_power(self.feed, SECONDS)
        if info is None or power is None or self.channel.value() is None:
            self.curve.clear()
            self.median.clear()
            return
        hertz, levels = power.hertz[1:], decibels(power.density[:, 1:])
        usable = [i for i in info.indices(*BRAIN_TYPES) if info.names[i] not in self.feed.bad_channels]
        complete = levels[usable][np.isfinite(levels[usable]).all(axis=1)]
        median = np.median(complete, axis=0) if len(complete) else np.full(len(hertz), np.nan)
        chosen = levels[info.names.index(self.channel.value())]
        for curve, values in ((self.median, median), (self.curve, chosen)):
            curve.setData(hertz[np.isfinite(values)], values[np.isfinite(values)])
        both = np.concatenate([median, chosen, [-15, 15]])
        self.plot.setYRange(10 * np.floor(np.nanmin(both) / 10), 10 * np.ceil(np.nanmax(both) / 10), padding=0.04)
