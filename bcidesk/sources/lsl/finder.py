"""Finds a source's streams, and keeps looking in the background for those that come late or restart."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

import pylsl

from bcidesk.dsp.channels import channel_type
from bcidesk.errors import BcideskError
from bcidesk.sources.discovery import SEARCH_SECONDS, FoundStream, lsl_text
from bcidesk.sources.lsl.description import check_usable, describe, from_lsl, is_signal
from bcidesk.sources.lsl.identity import OWN_MARKERS, belongs_to, could_be_markers, is_restart, only_one
from bcidesk.sources.lsl.inlet import LSL_ERRORS, Inlet
from bcidesk.sources.settings import SourceSettings
from bcidesk.storage.interpretation.markers import is_marker_type, split_choice
from bcidesk.storage.text import some_of

PATIENCE_SECONDS = 8.0
_POLL_SECONDS = 0.05
_FORGET_SECONDS = 2.0
_SILENT_SECONDS = 0.5


class Finder:
    """`signal` is the source's inlet; it is replaced after a restart. `news` brings marker inlets and warnings."""

    def __init__(self, settings: SourceSettings) -> None:
        self._name = settings.source.removeprefix("lsl:")
        self._wanted = settings.marker_streams
        if OWN_MARKERS in (self._wanted or ()):
            raise BcideskError(f"{OWN_MARKERS} is bcidesk's own output and is recorded anyway. Do not choose it.")
        self._resolver = pylsl.ContinuousResolver(forget_after=_FORGET_SECONDS)
        self._markers: dict[str, Inlet] = {}
        self._passed_over: set[str] = set()
        self._refused: set[str] = set()
        self._also = settings.also
        # Marker streams that were seen and are not recorded.
        self.strangers: list[str] = []
        self._stop = threading.Event()
        self.news: SimpleQueue[Inlet | str] = SimpleQueue()
        self.heard_at = time.monotonic()
        self.signal = self._connect(self._first_search(settings.source_id))
        self._thread = threading.Thread(target=self._keep_looking, name="lsl-finder", daemon=True)

    def start(self) -> None:
        """Markers first: a sender may be waiting for the signal's consumer to begin."""
        self._attach_markers()
        for choice in self._wanted or ():
            if split_choice(choice, self._markers)[0] not in self._markers:
                self.news.put(f"The marker stream {choice} is not there yet. It will be recorded once it appears.")
        try:
            self._open(self.signal)
        except LSL_ERRORS as error:
            raise self._unreachable(self.signal.found) from error
        self._thread.start()

    @property
    def marker_names(self) -> list[str]:
        return list(self._markers)

    def close(self) -> None:
        self._stop.set()
        self._thread.join()
        self._markers.clear()
        del self._resolver, self.signal

    def _visible(self, wanted: Callable[[FoundStream], bool]) -> list[Any]:
        return [stream for stream in self._resolver.results() if wanted(FoundStream.of(stream))]

    def _first_search(self, source_id: str | None) -> Any:
        start = time.monotonic()
        # The first to answer is not necessarily the only one of its name.
        time.sleep(SEARCH_SECONDS)
        while not (streams := self._visible(lambda s: s.name == self._name and source_id in (None, s.source_id))):
            if time.monotonic() - start > PATIENCE_SECONDS:
                raise self._not_found(source_id)
            time.sleep(_POLL_SECONDS)
        streams = [stream for stream in streams if is_signal(stream)] or streams
        only_one([FoundStream.of(stream) for stream in streams], "Choose one with --source-id, or rename one.")
        check_usable(streams[0])
        # A namesake that runs beside the chosen stream is never its restart.
        self._passed_over = {stream.uid() for stream in self._visible(lambda s: s.name == self._name and s.rate > 0)}
        self._name_is_unique = len(self._passed_over) == 1
        return streams[0]

    def _connect(self, stream: Any) -> Inlet:
        try:
            return Inlet(stream)
        except LSL_ERRORS as error:
            raise self._unreachable(FoundStream.of(stream)) from error

    def _open(self, inlet: Inlet) -> None:
        if not inlet.open():
            self.news.put(
                f"The clock of {inlet.found.name} on {inlet.found.host} cannot be compared with this computer's, "
                "so markers may be misplaced. Let UDP ports 16571-16604 through the firewall."
            )

    def _keep_looking(self) -> None:
        while not self._stop.wait(2 * _POLL_SECONDS):
            try:
                self._attach_markers()
            except BcideskError as ambiguity:
                self.news.put(str(ambiguity))
            if self.signal.lost or time.monotonic() - self.heard_at > _SILENT_SECONDS:
                with suppress(*LSL_ERRORS):
                    self._reattach_signal()

    def _reattach_signal(self) -> None:
        old = self.signal
        streams = [stream for stream in self._visible(lambda s: is_restart(old.found, s)) if is_signal(stream)]
        if (stream := self._successor(old, streams)) is None:
            return
        inlet = Inlet(stream)
        if change := _change(old.description, inlet.description):
            self._passed_over.add(inlet.uid)
            self.news.put(
                f"{self._name} is back, but {change}, so it is not used. Restore its settings, or connect afresh."
            )
            return
        self._open(inlet)
        self._passed_over.add(inlet.uid)
        self.signal, self.heard_at = inlet, time.monotonic()

    def _successor(self, old: Inlet, streams: list[Any]) -> Any:
        """A new outlet or, if only the connection to it broke, the old one."""
        new = [stream for stream in streams if stream.uid() not in self._passed_over and stream.uid() != old.uid]
        same = [stream for stream in streams if old.lost and stream.uid() == old.uid]
        return max(new or same, key=lambda stream: stream.created_at(), default=None)

    def _attach_markers(self) -> None:
        streams = [
            stream for stream in self._visible(self._is_chosen) if stream.uid() not in (self.signal.uid, *self._refused)
        ]
        for name in {lsl_text(stream.name) for stream in streams}:
            stream = self._marker_outlet(name, [stream for stream in streams if lsl_text(stream.name) == name])
            if stream is not None:
                with suppress(*LSL_ERRORS):
                    self._attach(Inlet(stream))
        if self._wanted is None:
            self._mention_strangers()

    def _mention_strangers(self) -> None:
        """They may be another room's, so they are never taken unasked."""
        streams = self._visible(lambda s: could_be_markers(s) and not self._is_chosen(s))
        if names := sorted({lsl_text(stream.name) for stream in streams} - {*self._also, *self.strangers}):
            self.strangers += names
            self.news.put(
                f"These marker streams are not recorded: {some_of(names)}. If one is yours, choose it (--markers)."
            )

    def _is_chosen(self, stream: FoundStream) -> bool:
        if self._wanted is None:
            return belongs_to(stream, self.signal.found, self._name_is_unique)
        return self._channel_of(stream.name) is not None and not is_restart(self.signal.found, stream)

    def _channel_of(self, name: str) -> str | None:
        """The channel that was named with a chosen marker stream; empty for none, and None if it was not chosen."""
        return dict(split_choice(choice, [name]) for choice in self._wanted or ()).get(name)

    def _marker_outlet(self, name: str, streams: list[Any]) -> Any:
        if old := self._markers.get(name):
            return self._successor(old, [s for s in streams if is_restart(old.found, FoundStream.of(s))])
        local = [stream for stream in streams if belongs_to(FoundStream.of(stream), self.signal.found, False)]
        streams = local or streams
        if all(stream.uid() in self._passed_over for stream in streams) and len(streams) > 1:
            return None
        self._passed_over.update(stream.uid() for stream in streams)
        only_one([FoundStream.of(stream) for stream in streams], "Neither is recorded. Stop or rename one.")
        return streams[0]

    def _attach(self, inlet: Inlet) -> None:
        if not self._channel_of(inlet.found.name) and not _carries_markers(inlet.description):
            self._refused.add(inlet.uid)
            raise BcideskError(
                f"The LSL stream {inlet.found.name} is a signal at {inlet.found.rate:g} Hz, not markers. "
                "To record it beside the EEG, give it with --also instead of --markers."
            )
        self._open(inlet)
        self._passed_over.add(inlet.uid)
        self._markers[inlet.found.name] = inlet
        self.news.put(inlet)

    def _not_found(self, source_id: str | None) -> BcideskError:
        seen = ", ".join(sorted(f"{s.name} ({s.origin})" for s in map(FoundStream.of, self._resolver.results())))
        which = f"{self._name!r}" + (f" with source id {source_id}" if source_id else "")
        return BcideskError(
            f"No LSL stream called {which} was found (seen: {seen or 'none'}). Start the amplifier's LSL program, "
            "and check the name, the network and the firewall; `bcidesk streams` lists what is there."
        )

    @staticmethod
    def _unreachable(stream: FoundStream) -> BcideskError:
        return BcideskError(
            f"The LSL stream {stream.name} ({stream.origin}) is visible but does not answer. "
            "Check that it still runs, and let TCP and UDP ports 16571-16604 through its computer's firewall."
        )


def _carries_markers(stream: Any) -> bool:
    """A line of codes has a rate too, but says what it is."""
    sent = describe(stream)
    is_line = len(sent.labels) == 1 and channel_type(sent.labels[0], sent.types[0]) == "trigger"
    return not is_signal(stream) or is_marker_type(sent.kind) or is_line


def _change(old: Any, new: Any) -> str:
    if new.nominal_srate() != old.nominal_srate():
        return f"at {new.nominal_srate():g} Hz instead of {old.nominal_srate():g} Hz"
    if new.channel_count() != old.channel_count():
        return f"with {new.channel_count()} channels instead of {old.channel_count()}"
    before, after = from_lsl(old), from_lsl(new)
    same = (before.channels, before.dtype) == (after.channels, after.dtype)
    same &= describe(old).factors == describe(new).factors
    return "" if same else "with other channel names, units or number format"
