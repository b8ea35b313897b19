"""Where replay stands in a recording. It fills the panels' feeds with what they would have held live."""

import bisect
import math
from dataclasses import replace
from time import monotonic

from PySide6.QtCore import QObject, QTimer, Signal

from bcidesk.console.pages.replay.tracks import Results
from bcidesk.console.panels.feed import Feed
from bcidesk.markers import Event
from bcidesk.storage.recording import Recording

SPEEDS = (0.25, 0.5, 1, 2, 4, 8, 16)
FRAME_MILLISECONDS = 33
# While a run is recorded, the processor belongs to it.
SPARING_MILLISECONDS = 250
# How far back the panels show markers and outputs.
RECENT_SECONDS = 22.0
# The scope shows the past, which would be empty at the very start.
FIRST_POSITION = 5.0
# Just after an event, its marker and its picture are both on the screen.
JUST_AFTER = 0.04
STALLED_SECONDS = 1.0


class RecordingPlayer(QObject):
    """`feed` has the signal and the original results, and `other_feed` those of another model."""

    moved = Signal()
    # Playing or not, and how fast.
    mode_changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.feed, self.other_feed = Feed(), Feed()
        self.recording: Recording | None = None
        self.original, self.other = Results(), Results()
        self.position = 0.0
        self.speed: float = 1
        self._taken = 0
        self._ticked = 0.0
        self._timer = QTimer(self, interval=FRAME_MILLISECONDS)
        self._timer.timeout.connect(self._tick)
        self.feed.lookback_grew.connect(self.refill)

    @property
    def playing(self) -> bool:
        return self._timer.isActive()

    def load(self, recording: Recording) -> None:
        self.pause()
        self.recording, self.original, self.other = recording, Results(recording.decisions()), Results()
        self.seek(recording.start + FIRST_POSITION)

    def toggle(self) -> None:
        if self.playing or self.recording is None:
            self.pause()
            return
        if self.position >= self.recording.end:
            self.seek(self.recording.start)
        self._ticked = monotonic()
        self._timer.start()
        self.mode_changed.emit()

    def pause(self) -> None:
        self._timer.stop()
        self.mode_changed.emit()

    def set_speed(self, speed: float) -> None:
        self.speed = min(max(speed, SPEEDS[0]), SPEEDS[-1])
        self.mode_changed.emit()

    def spare_processor(self, sparing: bool) -> None:
        self._timer.setInterval(SPARING_MILLISECONDS if sparing else FRAME_MILLISECONDS)

    def refill(self) -> None:
        self.seek(self.position)

    def visit(self, event_time: float) -> None:
        self.seek(event_time + JUST_AFTER)

    def step(self, seconds: float) -> None:
        if self.recording is not None and 0 < seconds < self.feed.lookback:
            self._feed_until(self.recording, self.position, min(self.position + seconds, self.recording.end))
        else:
            self.seek(self.position + seconds)

    def seek(self, time: float) -> None:
        if (recording := self.recording) is None:
            return
        time = min(max(time, recording.start), recording.end)
        self._taken = max(_samples_until(recording, time) - math.ceil(self.feed.lookback * recording.info.rate) - 1, 0)
        since = time - RECENT_SECONDS
        self.feed.reset(recording.info)
        # It gets no samples, so it needs no room for them.
        self.other_feed.reset(replace(recording.info, channels=recording.info.channels[:1]))
        self.feed.push(self.original.decided(-math.inf, since))
        self.other_feed.push(self.other.decided(-math.inf, since))
        self.feed.push(event for event in _between(recording.events, -math.inf, since) if event.kind == "channel")
        self._feed_until(recording, since, time)

    def _feed_until(self, recording: Recording, after: float, until: float) -> None:
        stop = max(_samples_until(recording, until), self._taken)
        chunks = [recording.samples.read(self._taken, stop)] if stop > self._taken else []
        self.feed.push([*chunks, *_between(recording.events, after, until)])
        self.other_feed.now = self.feed.now
        for feed, results in ((self.feed, self.original), (self.other_feed, self.other)):
            feed.push([*results.outputs(after, until), *results.gathered(after, until), *results.decided(after, until)])
            feed.stall(until - feed.now > STALLED_SECONDS)
        self._taken, self.position = stop, until
        self.moved.emit()

    def _tick(self) -> None:
        last, self._ticked = self._ticked, monotonic()
        try:
            self.step((self._ticked - last) * self.speed)
        except Exception:
            # A file that has gone away is reported once, not with every frame.
            self.pause()
            raise
        if self.recording is not None and self.position >= self.recording.end:
            self.pause()


def _samples_until(recording: Recording, time: float) -> int:
    return min(max(recording.samples.index_at(time + 1e-6), 1), len(recording.samples))


def _between(events: list[Event], after: float, until: float) -> list[Event]:
    first, stop = (bisect.bisect(events, time, key=lambda event: event.time) for time in (after, until))
    return events[first:stop]
