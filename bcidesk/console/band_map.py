"""The live scalp map of the power in one band."""

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.console import theme
from bcidesk.console.feed import Feed
from bcidesk.console.panel import FeedPanel
from bcidesk.console.power import decibels, recent_power
from bcidesk.console.scalp_map import ScalpMap
from bcidesk.console.widgets import Choice, Label, column, row, tooltip

SECONDS = 2.0
BANDS = {"Delta": (1, 3), "Theta": (4, 7), "Alpha, mu": (8, 12), "Beta": (13, 30), "Gamma": (31, 45)}
# The colour bar follows the data slowly, so that a change shows as a change of colour.
FOLLOWING = 0.1


class BandMapPanel(FeedPanel):
    interval = 1 / 3

    def __init__(self, feed: Feed) -> None:
        super().__init__(feed)
        self.map = ScalpMap("Waiting for samples")
        self.band = Choice({f"{name} {low}–{high} Hz": (low, high) for name, (low, high) in BANDS.items()}, (8, 12))
        self.band.setFont(theme.font(12))
        self.band.setToolTip(tooltip(f"Power in the last {SECONDS:g} s, against the average of the good electrodes."))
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
        info, power = self.feed.info, recent_power(self.feed, SECONDS)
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
