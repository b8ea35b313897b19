"""Further LSL streams, recorded whole beside the source. Nothing that happens to them makes the engine wait."""

import math
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree

import pylsl
from pylsl.util import LostError

from bcidesk.dsp.stream import Chunk
from bcidesk.errors import BcideskError
from bcidesk.sources.discovery import SEARCH_SECONDS, FoundStream, lsl_text
from bcidesk.sources.lsl.inlet import LSL_ERRORS, Inlet
from bcidesk.storage.xdf import layout
from bcidesk.storage.xdf.extras import ExtraHeader

_POLL_SECONDS = 0.1
_FORGET_SECONDS = 5.0
_FIRST_SEARCH_SECONDS = 4.0
_QUIET_SECONDS = 0.5
_MOST_PULLS = 64


class _WholeInlet(Inlet):
    """When liblsl goes over to a restarted outlet by itself, this keeps the samples, which a source must distrust."""

    restarted = heard_since_restart = False
    _skip_until = -math.inf

    def pull(self, timeout: float) -> Chunk | None:
        try:
            chunks = self._take(timeout, len(self._buffer)) if not self.lost and self._inlet.samples_available() else []
        except LostError:
            self.lost, chunks = True, []
        self.restarted |= bool(self._inlet.was_clock_reset())
        if not chunks:
            return None
        samples, stamps = chunks[0]
        if not (new := stamps > self._skip_until).any():
            return None
        self.heard_since_restart = self.restarted
        first, self._skip_until, self._last_stamp = int(new.argmax()), -math.inf, float(stamps[-1])
        return Chunk(samples[first:], self._corrected(stamps[first:]))

    def take_over(self, old: "_WholeInlet") -> None:
        """Both may have been hearing the same outlet."""
        if old.heard_since_restart:
            self._skip_until = old._last_stamp


class Follower:
    """Keeps an inlet on the stream of one name, through restarts. A thread does all that may block."""

    def __init__(self, name: str, resolver: Any) -> None:
        self.name = name
        # Whether it is on the network, and why it is not followed if it is.
        self.visible = False
        self.problem = ""
        self.clock_unknown = False
        self.header: ExtraHeader | None = None
        self.connected = threading.Event()
        self._resolver = resolver
        self._inlet: _WholeInlet | None = None
        self._left_over: list[tuple[ExtraHeader, Chunk]] = []
        self._known: set[str] = set()
        self._heard_at = 0.0
        self._lock = threading.Lock()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._keep_looking, name="lsl-extra", daemon=True)
        self._thread.start()

    def read(self) -> list[tuple[ExtraHeader, Chunk]]:
        """What has arrived, on the local clock."""
        with self._lock:
            arrived, self._left_over = self._left_over + self._drain(), []
        return arrived

    def close(self) -> None:
        self._stop.set()
        self._thread.join()
        self._inlet = None

    def _drain(self) -> list[tuple[ExtraHeader, Chunk]]:
        arrived: list[tuple[ExtraHeader, Chunk]] = []
        while self._inlet and self.header and len(arrived) < _MOST_PULLS and (chunk := self._inlet.pull(0.0)):
            arrived.append((self.header, chunk))
            self._heard_at = time.monotonic()
        return arrived

    def _keep_looking(self) -> None:
        # The first to answer is not necessarily the only one of its name.
        self._stop.wait(SEARCH_SECONDS)
        while not self._stop.wait(_POLL_SECONDS):
            streams = [stream for stream in self._resolver.results() if lsl_text(stream.name) == self.name]
            self.visible = bool(streams)
            if (stream := self._successor(self._inlet, streams) if self._inlet else self._first(streams)) is not None:
                with suppress(*LSL_ERRORS):
                    self._attach(stream)

    def _first(self, streams: list[Any]) -> Any:
        origins = "; ".join(FoundStream.of(stream).origin for stream in streams)
        many = (
            f"{len(streams)} LSL streams are called {self.name} ({origins}), so none is recorded. Stop or rename one."
        )
        self.problem = many if len(streams) > 1 else ""
        return streams[0] if len(streams) == 1 else None

    def _successor(self, old: _WholeInlet, streams: list[Any]) -> Any:
        """A new outlet on the same computer or, if only the connection broke, the old one."""
        if not (old.lost or old.restarted) and time.monotonic() - self._heard_at < _QUIET_SECONDS:
            return None
        local = [stream for stream in streams if FoundStream.of(stream).host == old.found.host]
        same = [stream for stream in local if stream.uid() == old.uid]
        if same and not (old.lost or old.restarted or old.found.rate):
            # Silence says nothing about an irregular stream, so a namesake cannot replace one that is still there.
            return None
        new = [stream for stream in local if stream.uid() not in self._known]
        return max(new or (same if old.lost else []), key=lambda stream: stream.created_at(), default=None)

    def _attach(self, stream: Any) -> None:
        inlet = _WholeInlet(stream)
        header = ExtraHeader.of(ElementTree.fromstring(layout.as_xml_text(lsl_text(inlet.description.as_xml))))
        self.clock_unknown = not inlet.open()
        with self._lock:
            self._left_over += self._drain()
            if self._inlet:
                inlet.take_over(self._inlet)
            # The old inlet is destroyed outside the lock, since that can take a while.
            old, self._inlet, self.header = self._inlet, inlet, header
            self._heard_at = time.monotonic()
        del old
        self._known.add(inlet.uid)
        self.connected.set()


def follow(names: Sequence[str], source: str) -> list[Follower]:
    """Starts looking, and returns at once."""
    for name in names:
        if name in layout.OWN_STREAMS or f"lsl:{name}" == source:
            raise BcideskError(f"{name} is recorded anyway. Leave it out of --also.")
        if not name.strip():
            raise BcideskError("--also needs the name of an LSL stream; `bcidesk streams` lists them.")
    resolver = pylsl.ContinuousResolver(forget_after=_FORGET_SECONDS)
    return [Follower(name, resolver) for name in dict.fromkeys(names)]


def await_first_search(followers: Sequence[Follower]) -> None:
    """So that a stream which is there already is in the recording from its start."""
    deadline = time.monotonic() + _FIRST_SEARCH_SECONDS
    for follower in followers:
        follower.connected.wait(max(deadline - time.monotonic(), 0.0))
        if follower.visible and not follower.problem:
            follower.connected.wait(_FIRST_SEARCH_SECONDS)
