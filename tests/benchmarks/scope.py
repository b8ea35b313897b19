"""A scope frame beside pyqtgraph: 64 channels at 2048 Hz, 5 s shown, 1200x800, software rendering.

A frame takes in a sixtieth of a second of new samples and repaints. Ours also re-references and filters them.
On Linux without a display, run it under `xvfb-run`.
"""

import time

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QApplication

from bcidesk.console.panels.feed import Feed
from bcidesk.console.panels.scope.conditioning import AS_RECORDED, ScopeView
from bcidesk.console.panels.scope.widget import Scope
from bcidesk.console.toolkit.theme import PLOT, apply_theme
from bcidesk.dsp.electrodes import BIOSEMI64
from bcidesk.dsp.stream import Chunk
from tests.builders import noise, stream_info

INFO = stream_info(BIOSEMI64, 2048.0)
SIZE = (1200, 800)
SHOWN, STEP = 5 * 2048, 34
DATA = noise(INFO, 30)


def piece(start, stop):
    return Chunk(DATA.samples[start:stop], DATA.stamps[start:stop])


class CountingScope(Scope):
    paints = 0

    def paintEvent(self, event):
        self.paints += 1
        super().paintEvent(event)


def ours(view):
    scope = CountingScope(Feed())
    scope.feed.reset(INFO)
    scope.feed.push([piece(0, SHOWN)])
    scope.set_view(view)

    def frame(number):
        scope.feed.push([piece(SHOWN + number * STEP, SHOWN + (number + 1) * STEP)])
        scope.refresh_now()

    return scope, frame


def peer(decimate):
    plot = pg.PlotWidget()
    plot.setRange(xRange=(0, 5), yRange=(-50, 64 * 50))
    curves = [plot.plot(autoDownsample=decimate, downsampleMethod="peak", skipFiniteCheck=True) for _ in INFO.names]
    stacked, times = np.ascontiguousarray((DATA.samples + 50 * np.arange(64)).T), np.arange(SHOWN) / INFO.rate

    def frame(number):
        for curve, trace in zip(curves, stacked, strict=True):
            curve.setData(times, trace[number * STEP :][:SHOWN])

    return plot, frame


def frame_times(widget, frame, count):
    widget.resize(*SIZE)
    widget.show()
    spin(0.5)
    times = []
    for number in range(count):
        start = time.perf_counter()
        frame(number)
        QApplication.processEvents()
        QApplication.processEvents()
        QApplication.sync()
        times.append(1000 * (time.perf_counter() - start))
    widget.hide()
    return np.array(times[3:])


def spin(seconds):
    loop = QEventLoop()
    QTimer.singleShot(int(1000 * seconds), loop.quit)
    loop.exec()


def paced(seconds=10):
    """Frames painted each second, and the share of a core, when samples arrive in real time as in the console."""
    scope, _ = ours(ScopeView())
    scope.resize(*SIZE)
    scope.show()
    spin(0.5)
    start, cpu, scope.paints = time.perf_counter(), time.process_time(), 0
    timer = QTimer(interval=16, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(
        lambda: scope.feed.push([piece(scope.feed.samples.stop, SHOWN + int((time.perf_counter() - start) * 2048))])
    )
    timer.start()
    spin(seconds)
    timer.stop()
    scope.hide()
    elapsed = time.perf_counter() - start
    return scope.paints / elapsed, (time.process_time() - cpu) / elapsed


def spikes_shown(count=100):
    """Spikes one sample wide, on the lowest channel of a flat signal, counted in the picture."""
    samples = np.zeros_like(DATA.samples[: 2 * SHOWN])
    samples[SHOWN + 100 * np.arange(1, count + 1) + np.random.default_rng(0).integers(0, 40, count), -1] = 40
    scope = Scope(Feed())
    scope.resize(*SIZE)
    scope.show()
    scope.feed.reset(INFO)
    scope.set_view(ScopeView(band=None, reference=AS_RECORDED))
    for start in range(0, len(samples), STEP):
        scope.feed.push([Chunk(samples[start : start + STEP], DATA.stamps[start : start + STEP])])
        scope.refresh_now()
    image, area = scope.grab().toImage(), scope.area
    level = round(area.bottom() - area.height() / 64)
    lit = [image.pixelColor(x, level).name() != PLOT for x in range(area.left(), area.right() + 1)]
    return int((np.diff(lit, prepend=False) & lit).sum()), count


def main():
    application = QApplication([])
    apply_theme(application)
    print(f"Qt platform: {application.platformName()}")
    own = frame_times(*ours(ScopeView()), 600)
    print(f"bcidesk: median {np.median(own):.2f} ms, 99th percentile {np.percentile(own, 99):.2f} ms")
    for name, decimate in (("pyqtgraph, one curve per channel", False), ("the same with min-max decimation", True)):
        median = np.median(frame_times(*peer(decimate), 30))
        print(f"{name}: median {median:.1f} ms, {median / np.median(own):.0f} times as long")
    print("In real time: {:.1f} frames a second, {:.0%} of a core".format(*paced()))
    print("Spikes one sample wide that are visible: {} of {}".format(*spikes_shown()))


if __name__ == "__main__":
    main()
