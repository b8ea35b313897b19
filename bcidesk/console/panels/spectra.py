"""The power in a feed's last few seconds: as one channel's spectrum, and as a scalp map of one band."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bcidesk.arrays import Floats
from bcidesk.console.panels.feed import Feed
from bcidesk.console.panels.panel import FeedPanel
from bcidesk.console.panels.scope.conditioning import AVERAGE, reference_channels, signal_channels
from bcidesk.console.toolkit import theme
from bcidesk.console.toolkit.plots import make_pen, make_plot
from bcidesk.console.toolkit.scalp_map import ScalpMap
from bcidesk.console.toolkit.widgets import Choice, Label, column, row, tooltip
from bcidesk.dsp.repair import LARGEST_MICROVOLTS
from bcidesk.dsp.stream import BRAIN_TYPES

HIGHEST_HERTZ = 70
SHORTEST_SEGMENT = 8

SPECTRUM_SECONDS = 4.0

MAP_SECONDS = 2.0
BANDS = {"Delta": (1, 3), "Theta": (4, 7), "Alpha, mu": (8, 12), "Beta": (13, 30), "Gamma": (31, 45)}
# The colour bar follows the data slowly, so that a change shows as a change of colour.
FOLLOWING = 0.1


class Power(NamedTuple):
    """`density` (channels, frequencies) is in µV²/Hz, and NaN for a channel with invalid samples."""

    hertz: Floats
    density: Floats

    def in_band(self, low: float, high: float) -> Floats:
        """In µV², for each channel."""
        return self.density[:, (self.hertz >= low) & (self.hertz <= high)].sum(axis=1) * self.hertz[1]


def recent_power(feed: Feed, seconds: float) -> Power | None:
    """Welch's estimate in one-second segments, with the EEG against the average of its good channels."""
    info, samples = feed.info, feed.latest(seconds)
    if info is None or not SHORTEST_SEGMENT <= (size := round(info.rate)) <= samples.shape[1]:
        return None
    valid = np.abs(samples).max(axis=1) < LARGEST_MICROVOLTS
    segments = sliding_window_view(np.where(valid[:, None], samples, 0), size, axis=1)[:, :: -(size // 2)]
    taper = np.hanning(size).astype(np.float32)
    spectra = np.fft.rfft((segments - segments.mean(axis=2, keepdims=True)) * taper)[..., : HIGHEST_HERTZ + 1]
    unusable = feed.bad_channels | {name for name, good in zip(info.names, valid, strict=True) if not good}
    if reference := reference_channels(info, AVERAGE, unusable):
        spectra[info.indices("eeg", "ecog")] -= spectra[reference].mean(axis=0)
    density = 2 * (np.abs(spectra) ** 2).mean(axis=1, dtype=float) / (info.rate * (taper @ taper))
    density[~valid] = np.nan
    return Power(np.arange(density.shape[1]) * info.rate / size, density)


def decibels(power: Floats) -> Floats:
    """NaN where there is no power at all."""
    return 10 * np.log10(np.where(power > 0, power, np.nan))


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
        info, power = self.feed.info, recent_power(self.feed, SPECTRUM_SECONDS)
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


class BandMapPanel(FeedPanel):
    interval = 1 / 3

    def __init__(self, feed: Feed) -> None:
        super().__init__(feed)
        self.map = ScalpMap("Waiting for samples")
        self.band = Choice({f"{name} {low}–{high} Hz": (low, high) for name, (low, high) in BANDS.items()}, (8, 12))
        self.band.setFont(theme.font(12))
        self.band.setToolTip(
            tooltip(f"Power in the last {MAP_SECONDS:g} s, against the average of the good electrodes.")
        )
        self.band.currentIndexChanged.connect(self._rescale)
        self._limits: Floats | None = None
        self._channels: object = None
        self.setLayout(column(row(Label("Power", "heading"), None, self.band), (self.map, 1), spacing=4))

    def restart(self) -> None:
        self._limits = None
        channels = self.feed.info.channels if self.feed.info else ()
        if channels != self._channels:
            self._channels = channels
            self.map.set_channels(channels)

    def refresh(self) -> None:
        info, power = self.feed.info, recent_power(self.feed, MAP_SECONDS)
        if info is None or power is None:
            self.map.clear()
            return
        levels = decibels(power.in_band(*self.band.value()))
        levels[[name in self.feed.bad_channels for name in info.names]] = np.nan
        self.map.set_values(levels, "dB re 1 µV²", limits=self._follow(levels[self.map.placed]))

    def _follow(self, levels: Floats) -> tuple[float, float] | None:
        if not np.isfinite(levels).any():
            return None
        present = np.nanpercentile(levels, [3, 97])
        self._limits = present if self._limits is None else self._limits + FOLLOWING * (present - self._limits)
        return float(np.floor(self._limits[0] - 0.5)), float(np.ceil(self._limits[1] + 0.5))

    def _rescale(self) -> None:
        self._limits = None
        self.refresh_now()
