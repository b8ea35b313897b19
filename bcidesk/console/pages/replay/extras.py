"""The further streams of a recording, such as an eye tracker's, up to the moment that replay stands at."""

import bisect

import numpy as np
from PySide6.QtWidgets import QPlainTextEdit, QStackedWidget

from bcidesk.arrays import Floats
from bcidesk.console.pages.replay.moments import clock_text
from bcidesk.console.pages.replay.player import RecordingPlayer
from bcidesk.console.panels.panel import FeedPanel
from bcidesk.console.toolkit import theme
from bcidesk.console.toolkit.plots import make_pen, make_plot
from bcidesk.console.toolkit.widgets import Choice, Label, column, row
from bcidesk.storage.recording import Recording, Samples
from bcidesk.storage.xdf.extras import ExtraStream, extra_streams

SECONDS = 10.0
LANES = 6
LISTED_TEXTS = 30
# Stamps further apart than this many periods are not joined by a line.
BREAK_PERIODS = 10


class ExtrasPanel(FeedPanel):
    """Each channel fills its own lane, and the axis says from which value to which."""

    interval = 0.1

    def __init__(self, player: RecordingPlayer) -> None:
        super().__init__(player.feed)
        self._player, self._start = player, 0.0
        self._texts: dict[ExtraStream, list[tuple[float, list[str]]]] = {}
        self.choice, self.state = Choice().shrinkable(), Label(role="muted")
        self.plot, self.texts = make_plot("Time (s)", ""), QPlainTextEdit(readOnly=True)
        self.plot.showAxis("right")
        self.plot.getAxis("left").showLabel(False)
        self.plot.getAxis("right").setTickFont(theme.font(11))
        self.plot.getAxis("right").setTextPen(theme.MUTED)
        self.curves = [self.plot.plot(pen=make_pen(colour)) for colour in theme.SERIES[:LANES]]
        self.plot.setDownsampling(auto=True, mode="peak")
        self._views = QStackedWidget()
        for view in (self.plot, self.texts):
            view.setMinimumSize(200, 90)
            self._views.addWidget(view)
        self.setLayout(column(row((self.choice, 1), self.state), (self._views, 1), spacing=4))
        self.choice.currentIndexChanged.connect(self.refresh_now)

    def load(self, recording: Recording) -> bool:
        """Whether it has any."""
        self._start, self._texts, options = recording.start, {}, {}
        for number, stream in enumerate(extra_streams(recording), 1):
            count = 1 if stream.is_text else len(stream.labels)
            for first in range(0, count, LANES):
                part = f", channels {first + 1}-{min(first + LANES, count)}" if count > LANES else ""
                options[f"{number}. {stream.name}{part}"] = stream, first
        self.choice.offer(options)
        return bool(options)

    def refresh(self) -> None:
        if self.choice.value() is None:
            return
        (stream, first), now = self.choice.value(), self._player.position
        lost = any(start < now < stop for start, stop in stream.gaps)
        rate = f"{stream.rate:g} Hz" if stream.rate else "irregular"
        self.state.say("lost at this moment" if lost else rate, "warning" if lost else "muted")
        self._views.setCurrentWidget(self.texts if stream.samples is None else self.plot)
        if stream.samples is None:
            self._list(stream, now)
        else:
            self._draw(stream, stream.samples, first, now)

    def _list(self, stream: ExtraStream, now: float) -> None:
        if stream not in self._texts:
            self._texts[stream] = stream.texts()
        stop = bisect.bisect(self._texts[stream], now, key=lambda entry: entry[0])
        latest = reversed(self._texts[stream][max(stop - LISTED_TEXTS, 0) : stop])
        text = "\n".join(f"{clock_text(time - self._start)}  {', '.join(parts)[:300]}" for time, parts in latest)
        if text != self.texts.toPlainText():
            self.texts.setPlainText(text)

    def _draw(self, stream: ExtraStream, samples: Samples, first: int, now: float) -> None:
        values, times = _recent(samples, now, len(stream.labels))
        if stream.rate:
            breaks = np.flatnonzero(np.diff(times) > max(BREAK_PERIODS / stream.rate, 0.2)) + 1
            values, times = np.insert(values, breaks, np.nan, axis=0), np.insert(times, breaks, times[breaks])
        shown = range(first, min(first + LANES, len(stream.labels)))
        ranges = []
        for lane, curve in enumerate(self.curves):
            if lane >= len(shown):
                curve.clear()
                continue
            scaled, span = _fit(values[:, shown[lane]])
            curve.setData(times, scaled - lane, connect="finite")
            ranges.append((-lane, f"{span} {stream.units[shown[lane]][:10]}" if span else "no samples"))
        self.plot.getAxis("left").setTicks([[(-lane, stream.labels[index][:14]) for lane, index in enumerate(shown)]])
        self.plot.getAxis("right").setTicks([ranges])
        self.plot.setRange(xRange=(-SECONDS, 0), yRange=(0.5 - len(shown), 0.5), padding=0)


def _recent(samples: Samples, now: float, channels: int) -> tuple[Floats, Floats]:
    start, stop = samples.index_at(now - SECONDS), samples.index_at(now + 1e-6)
    if stop <= start:
        return np.empty((0, channels)), np.empty(0)
    chunk = samples.read(start, stop)
    return chunk.samples.astype(float), chunk.stamps - now


def _fit(values: Floats) -> tuple[Floats, str]:
    """Scaled to lie within a lane around zero, and the range in words."""
    finite = values[np.isfinite(values)]
    if not len(finite):
        return values, ""
    low, high = finite.min(), finite.max()
    return 0.85 * (values - (low + high) / 2) / (high - low or 1), f"{low:.4g} to {high:.4g}"
