"""The average response to each class of a marker, such as right and wrong verdicts, as it builds up."""

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.console.panels.feed import Feed
from bcidesk.markers import Event

# The error potential is largest over the fronto-central midline.
ELECTRODES = ("FCz", "Cz", "Fz", "FC1", "FC2")
# Means over 20 ms smooth the trace and cancel most of the mains hum.
EDGES = np.linspace(-0.2, 1.0, 61)
TIMES = (EDGES[:-1] + EDGES[1:]) / 2
LARGEST_MICROVOLTS = 100.0


class Responses:
    """For the experimenter's eyes only, so it may read the `feedback/` markers that no rule may."""

    def __init__(
        self,
        feed: Feed,
        kind: str = "feedback",
        classes: tuple[str, ...] = ("correct", "error"),
        electrodes: tuple[str, ...] = ELECTRODES,
    ) -> None:
        """It takes the first of `electrodes` that works."""
        self._feed = feed
        self._kind, self._classes, self._electrodes = kind, classes, electrodes
        self.clear()

    def clear(self) -> None:
        self._waiting: list[Event] = []
        self.traces: dict[str, list[Floats]] = {name: [] for name in self._classes}
        self.electrode = ""

    def hear(self, event: Event) -> None:
        if event.kind == self._kind and event.value in self.traces:
            self._waiting.append(event)

    def collect(self) -> bool:
        """Takes the responses that are complete, and tells whether there were any."""
        complete = [event for event in self._waiting if event.time + EDGES[-1] <= self._feed.now]
        for event in complete:
            self._waiting.remove(event)
            trace = self._trace(event.time)
            if trace is not None and np.abs(trace).max() < LARGEST_MICROVOLTS:
                self.traces[event.value].append(trace)
        return bool(complete)

    def _trace(self, time: float) -> Floats | None:
        """Against the average of the good electrodes, less the level before the marker."""
        feed, info = self._feed, self._feed.info
        if info is None:
            return None
        good = {info.names[i]: i for i in info.indices("eeg") if info.names[i] not in feed.bad_channels}
        self.electrode = self.electrode or next((name for name in self._electrodes if name in good), "")
        edges = np.searchsorted(feed.stamps.view(feed.samples.start, feed.samples.stop), time + EDGES)
        if self.electrode not in good or not (np.diff(edges) > 0).all():
            return None
        first = max(feed.samples.start, feed.stamps.start)
        samples = feed.samples.view(first + edges[0], first + edges[-1]).astype(float)
        signal = samples[good[self.electrode]] - samples[list(good.values())].mean(axis=0)
        trace = np.add.reduceat(signal, edges[:-1] - edges[0]) / np.diff(edges)
        return trace - trace[TIMES < 0].mean()
