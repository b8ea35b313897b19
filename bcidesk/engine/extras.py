"""Reads the further streams of a recording and watches them: silence, gaps and stamps that cannot be true."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.clock import Clock
from bcidesk.dsp.stream import Chunk
from bcidesk.engine.intake import SILENCE_SECONDS
from bcidesk.engine.stamps import StampKeeper
from bcidesk.learn.results import Logged, Record
from bcidesk.sources.settings import SourceSettings
from bcidesk.storage.xdf.extras import GAP_KIND, ExtraChunk, ExtraHeader

if TYPE_CHECKING:
    from bcidesk.sources.lsl.extras import Follower

_READ_SECONDS = 0.05
_STRAY_SECONDS = 300.0


@dataclass
class _Watch:
    follower: "Follower"
    opened: float
    heard_at: float | None = None
    header: ExtraHeader | None = None
    stamps: StampKeeper | None = None
    warned: set[str] = field(default_factory=set)

    def read(self, now: float) -> list[ExtraChunk | Logged]:
        entries: list[ExtraChunk | Logged] = []
        for header, chunk in self.follower.read():
            if header != self.header:
                self.header, self.stamps = header, StampKeeper(header.rate, self.opened) if header.rate else None
            stamps, records = self._check(chunk, now)
            entries += [ExtraChunk(header, Chunk(chunk.samples, stamps)), *(Logged(now, record) for record in records)]
            self.heard_at = now
        if self.heard_at is None and self.follower.header:
            self.heard_at = now
        if self.follower.clock_unknown:
            text = "Its clock cannot be compared with this computer's. Let UDP ports 16571-16604 through the firewall."
            entries += [Logged(now, record) for record in self._warn_once(text)]
        return entries

    def _check(self, chunk: Chunk, now: float) -> tuple[Floats, list[Record]]:
        if self.stamps is None:
            sound = np.abs(chunk.stamps - now) < _STRAY_SECONDS
            text = "Its time stamps are far from this computer's clock, so its samples are put at their arrival."
            return np.where(sound, chunk.stamps, now), [] if sound.all() else self._warn_once(text)
        checked, name = self.stamps.check(chunk.stamps, now), self.follower.name
        records: list[Record] = [
            {"kind": GAP_KIND, "stream": name, "start": start, "stop": stop} for start, stop in checked.gaps
        ]
        for record in checked.records:
            if record["kind"] == "warning":
                records += self._warn_once(record["text"])
            else:
                records.append(record | {"kind": f"extra_{record['kind']}", "stream": name})
        return checked.stamps, records

    def _warn_once(self, text: str) -> list[Record]:
        new = text not in self.warned
        self.warned.add(text)
        return [{"kind": "warning", "text": f"{self.follower.name}: {text}"}] if new else []

    def state(self, now: float) -> tuple[str, str]:
        """A word for the indicator, and the alarm if there is one."""
        follower, header = self.follower, self.follower.header
        if header is None:
            absent = (
                f"The LSL stream {follower.name} is not there, and will be recorded once it appears. "
                "Start its program, and check the name with `bcidesk streams`."
            )
            return "not found", follower.problem or absent
        silence = now - (self.heard_at or now)
        if (silence > SILENCE_SECONDS + 2 / header.rate) if header.rate else not follower.visible:
            return "lost", f"{follower.name} has stopped sending. The EEG is still recorded, and bcidesk keeps looking."
        return f"{header.rate:g} Hz" if header.rate else "connected", ""


class Extras:
    """Starts looking for `settings.also` at once. Without any, it does nothing and leaves LSL alone."""

    def __init__(self, settings: SourceSettings, clock: Clock) -> None:
        self._clock = clock
        self._due = 0.0
        self._watches: list[_Watch] = []
        # By stream: a word for its indicator, and its alarm.
        self.states: dict[str, tuple[str, str]] = {}
        if settings.also:
            from bcidesk.sources.lsl.extras import follow

            self._watches = [_Watch(follower, clock.now()) for follower in follow(settings.also, settings.source)]

    @property
    def headers(self) -> list[ExtraHeader]:
        return [watch.follower.header for watch in self._watches if watch.follower.header]

    def await_first_search(self) -> None:
        if self._watches:
            from bcidesk.sources.lsl.extras import await_first_search

            await_first_search([watch.follower for watch in self._watches])

    def read(self, urgent: bool = False) -> list[ExtraChunk | Logged]:
        """Unless it is `urgent`, samples are left to gather, which makes for fewer and larger writes."""
        if not self._watches or ((now := self._clock.now()) < self._due and not urgent):
            return []
        self._due = now + _READ_SECONDS
        entries: list[ExtraChunk | Logged] = []
        for watch in self._watches:
            name = watch.follower.name
            try:
                entries += watch.read(now)
                self.states[name] = watch.state(now)
            except Exception as error:
                # No further stream is worth the EEG.
                self.states[name] = "failed", f"{name} cannot be read ({error}). The EEG is still recorded."
        return entries

    def close(self) -> None:
        for watch in self._watches:
            watch.follower.close()
