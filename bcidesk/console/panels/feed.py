"""The recent past of a stream, from which the panels draw. The engine fills one feed and replay another."""

from collections import deque
from collections.abc import Iterable

import numpy as np
from PySide6.QtCore import QObject, Signal

from bcidesk.arrays import Array
from bcidesk.dsp.history import History
from bcidesk.dsp.stream import Chunk, StreamInfo
from bcidesk.learn.online.outcomes import CURSOR_TRIAL
from bcidesk.learn.online.selections import SELECTION
from bcidesk.learn.results import Decision, Evidence, Logged, Output, Record
from bcidesk.markers import Event

LONGEST_SECONDS = 22.0
MOST_VALUES = 8_000_000


class Feed(QObject):
    """It only stores. A panel looks at it when `changed` says so and the panel is visible."""

    changed = Signal()
    # A panel wants to look further back than it did. Replay answers by refilling.
    lookback_grew = Signal()

    def __init__(self) -> None:
        super().__init__()
        # Tells panels that what they have drawn is void.
        self.generation = 0
        self.lookback = 7.0
        self.reset(None)

    def reset(self, info: StreamInfo | None) -> None:
        """Forget everything, for another stream or after a seek."""
        self.info = info
        self.generation += 1
        channels = len(info.channels) if info else 1
        length = max(min(int(LONGEST_SECONDS * info.rate), MOST_VALUES // channels), 2) if info else 1
        # In µV, as (channels, samples).
        self.samples = History((channels,), length, np.float32)
        self.stamps = History((), length)
        self.now = 0.0
        self.events: deque[Event] = deque(maxlen=1000)
        self.outputs: deque[Output] = deque(maxlen=2000)
        self.evidence: deque[Evidence] = deque(maxlen=2000)
        self.decisions: list[Decision] = []
        # What the subject made of the decisions: the log's cursor trials and selections.
        self.achieved: list[Record] = []
        self.bad_channels: frozenset[str] = frozenset()
        self.eog_regression = False
        self.stalled = False
        self.changed.emit()

    def push(self, messages: Iterable[object]) -> None:
        """Takes chunks, events and results, each kind in the order of time, and ignores the rest."""
        for message in messages:
            if isinstance(message, Chunk):
                self._add_chunk(message)
            elif isinstance(message, Event):
                self._add_event(message)
            elif isinstance(message, Output):
                self.outputs.append(message)
            elif isinstance(message, Decision):
                self.decisions.append(message)
            elif isinstance(message, Evidence):
                self.evidence.append(message)
            elif isinstance(message, Logged) and message.record.get("kind") in (CURSOR_TRIAL, SELECTION):
                self.achieved.append(message.record)
        self.changed.emit()

    def forget_results(self) -> None:
        """A new run or another model starts a new score."""
        self.outputs.clear()
        self.evidence.clear()
        self.decisions, self.achieved = [], []
        self.changed.emit()

    def stall(self, stalled: bool) -> None:
        """While no samples come, the last ones must not pass for the present."""
        self.stalled = stalled
        self.changed.emit()

    def want(self, seconds: float) -> None:
        if seconds > self.lookback:
            self.lookback = seconds
            self.lookback_grew.emit()

    def latest(self, seconds: float) -> Array:
        """(channels, samples) in µV, valid until the next push."""
        count = int(seconds * self.info.rate) if self.info and not self.stalled else 0
        return self.samples.view(self.samples.stop - count, self.samples.stop)

    def _add_chunk(self, chunk: Chunk) -> None:
        if self.info is None or not len(chunk.stamps):
            return
        with np.errstate(over="ignore", invalid="ignore"):
            self.samples.append(self.info.to_microvolts(chunk.samples).T)
        self.stamps.append(chunk.stamps)
        self.now = float(chunk.stamps[-1])

    def _add_event(self, event: Event) -> None:
        self.events.append(event)
        if event.kind == "channel":
            name = {event.channel}
            self.bad_channels = self.bad_channels | name if event.value == "bad" else self.bad_channels - name
        elif event.kind == "eog-regression":
            self.eog_regression = event.value == "on"
