"""Runs the simulated subject through a list of markers and measures what comes out."""

import numpy as np

from bcidesk.clock import VirtualClock
from bcidesk.dsp.stream import Chunk
from bcidesk.markers import Event
from bcidesk.sources.settings import SourceSettings
from bcidesk.sources.simulator.source import SimulatedSource

RATE = 128


def simulator(seed=0, rate=RATE, channels=None, self_cued=False, **simulation):
    clock = VirtualClock(0.0)
    settings = SourceSettings(seed=seed, rate=rate, channels=channels, self_cued=self_cued, simulation=simulation)
    return SimulatedSource(settings, clock), clock


class Take:
    """`markers` are (time, label). Each is heard when its time comes, and an intention a second earlier."""

    def __init__(self, markers, seconds, **settings):
        source, clock = simulator(**settings)
        chunks = []
        for time, label in markers:
            clock.sleep(max(time - label.startswith("intend") - clock.now(), 0))
            chunks.append(source.read(0).chunk)
            source.hear(Event(time, label))
        clock.sleep(seconds - clock.now())
        chunks.append(source.read(0).chunk)
        self.markers = markers
        self.names = source.info.names
        self.samples = Chunk.join([chunk for chunk in chunks if chunk]).samples

    def epochs(self, label, channel, start, stop):
        signal = self.samples[:, self.names.index(channel)]
        firsts = [round((time + start) * RATE) for time, name in self.markers if name == label]
        return np.array([signal[first : first + round((stop - start) * RATE)] for first in firsts])

    def decibels(self, label, channel, start, stop, band=(8, 14)):
        epochs = self.epochs(label, channel, start, stop)
        frequencies = np.fft.rfftfreq(epochs.shape[1], 1 / RATE)
        power = np.abs(np.fft.rfft(epochs * np.hanning(epochs.shape[1]))) ** 2 / epochs.shape[1] ** 2
        return 10 * np.log10(power[:, (frequencies >= band[0]) & (frequencies <= band[1])].sum(axis=1).mean())


def trials(labels, repeats=25, period=6.0, **settings):
    """The labels by turns, each ended by `rest` after three seconds."""
    onsets = [(3 + period * index, label) for index, label in enumerate(labels * repeats)]
    markers = [marker for time, label in onsets for marker in ((time, label), (time + 3, "rest"))]
    return Take(markers, markers[-1][0] + period - 4, **settings)
