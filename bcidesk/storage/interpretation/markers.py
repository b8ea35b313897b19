"""A marker stream's samples as events, and the markers of several origins as one list."""

import bisect
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from bcidesk.errors import BcideskError
from bcidesk.markers import Event
from bcidesk.storage.interpretation.event_names import code_label, marker_label
from bcidesk.storage.interpretation.evidence import UNIX_SECONDS
from bcidesk.storage.interpretation.writers import Description, reports_return_to_zero
from bcidesk.storage.text import some_of

# A marker that comes by two ways, such as a cable and a stream, comes within this long.
TWIN_SECONDS = 0.1

_MARKER_TYPE = re.compile("marker|event|trig|stim", re.IGNORECASE)
_VALUE_LABEL = re.compile(r"(marker|event|trigger|stim(ulus)?)?[\s_]*(value(int)?|code)|markers?|events?|triggers?")
_TIME_LABEL = re.compile(r"time|stamp|latency|duration")
# Some programs declare a rate for markers that come now and then. After this long, the same code is a new marker.
_LULL_SECONDS = 0.6


def is_marker_type(kind: str) -> bool:
    return _MARKER_TYPE.search(kind) is not None


def split_choice(choice: str, names: Iterable[str]) -> tuple[str, str]:
    """The stream and the channel that `NAME` or `NAME:CHANNEL` means, among streams of these `names`."""
    stream, colon, channel = choice.rpartition(":")
    return (stream, channel) if colon and choice not in names else (choice, "")


class MarkerReading:
    """Turns samples of texts or numbers into events. `doubts` grows as it meets what is ambiguous.

    A regular stream of numbers is a line: each change to a code counts, and gets `line_prefix` unless it is known.
    """

    def __init__(
        self, stream: Description, mapping: Mapping[str, str], channel: str = "", line_prefix: str = ""
    ) -> None:
        self._stream, self._mapping, self._line_prefix = stream, mapping, line_prefix
        self._labels = [label.strip().lower() for label in stream.labels]
        self._column = self._named_column(channel) if channel else None
        self._drops_zero = reports_return_to_zero(stream.name) and "0" not in mapping
        self._last: tuple[float, str] = (-np.inf, "")
        self._has_rested = False
        self.doubts: list[str] = []

    def __call__(self, stamps: Iterable[float], samples: Iterable[Sequence[Any]]) -> list[Event]:
        labels = ((time, self._label(time, sample)) for time, sample in zip(stamps, samples, strict=True))
        return [Event(time, label) for time, label in labels if label]

    def _named_column(self, channel: str) -> int:
        if channel.lower() in self._labels:
            return self._labels.index(channel.lower())
        if channel.isdecimal() and 0 < int(channel) <= len(self._labels):
            return int(channel) - 1
        has = some_of([label or str(number) for number, label in enumerate(self._stream.labels, 1)])
        raise BcideskError(f"The marker stream {self._stream.name} has no channel {channel}. Choose one of: {has}.")

    def _label(self, time: float, sample: Sequence[Any]) -> str:
        textual = isinstance(sample[0], str)
        if self._column is not None:
            sample = [sample[self._column]]
        elif self._stream.kind == "annotations" and not textual:
            # MNE-LSL has a channel for each kind of annotation, and sends a duration in one of them.
            sample, textual = [kind for kind, value in zip(self._stream.labels, sample, strict=True) if value], True
        elif len(sample) > 1 and not textual:
            sample = self._without_times(sample)
        parts = [text for value in sample if (text := value.strip() if textual else _digits(value))]
        text = "/".join(parts)
        if self._stream.rate and not textual:
            return code_label(text, self._mapping, self._line_prefix) if self._starts_code(time, text, parts) else ""
        if not text or (self._drops_zero and text == "0"):
            return ""
        label = marker_label(text, self._mapping)
        if label == text and len(parts) > 1 and (first := marker_label(parts[0], self._mapping)) != parts[0]:
            return first
        return label

    def _without_times(self, sample: Sequence[Any]) -> list[Any]:
        """The channel that is labelled as the value, or else all that are no times."""
        values = [value for label, value in zip(self._labels, sample, strict=True) if _VALUE_LABEL.fullmatch(label)]
        values = values[:1] or [
            value
            for label, value in zip(self._labels, sample, strict=True)
            if not (_TIME_LABEL.search(label) or value > UNIX_SECONDS[0])
        ]
        if len(values) > 1 and not self.doubts:
            name = self._stream.name
            self.doubts.append(
                f"Each marker of {name} is {len(values)} numbers, which are joined with slashes. "
                f"To take one of them, name or number its channel (--markers), such as {name}:2."
            )
        return values

    def _starts_code(self, time: float, text: str, parts: list[str]) -> bool:
        (before, previous), self._last = self._last, (time, text)
        self._has_rested |= text == previous == "0"
        if not set(parts) - ({"0"} if self._has_rested else {"0", "-1"}):
            return False
        return text != previous or time - before > max(_LULL_SECONDS, 3 / self._stream.rate)


class Merger:
    """Lets each marker through once, however many streams and channels bring it. `doubts` grows as it goes."""

    def __init__(self) -> None:
        # For each label: when it came, in order, and by which origins.
        self._times: dict[str, list[float]] = defaultdict(list)
        self._origins: dict[str, list[list[str]]] = defaultdict(list)
        self._users: dict[str, str] = {}
        self._reported: set[frozenset[str]] = set()
        self.notes: list[str] = []
        self.doubts: list[str] = []

    def take(self, origin: str, events: Iterable[Event]) -> list[Event]:
        """Those of the events that are new."""
        new = [event for event in events if self._is_new(origin, event)]
        for event in new:
            other = self._users.setdefault(_sense(event), origin)
            if other != origin and self._is_news(origin, other):
                self.doubts.append(
                    f"Both {other} and {origin} give the marker {event.label}, at different times, and both count. "
                    "If only one holds the cues, choose its stream (--markers), or make a channel misc (--roles)."
                )
        return new

    def _is_new(self, origin: str, event: Event) -> bool:
        sense = _sense(event)
        times, origins = self._times[sense], self._origins[sense]
        near = range(bisect.bisect(times, event.time - TWIN_SECONDS), bisect.bisect(times, event.time + TWIN_SECONDS))
        twins = [index for index in near if origin not in origins[index] or times[index] == event.time]
        if not twins:
            place = bisect.bisect(times, event.time)
            times.insert(place, event.time)
            origins.insert(place, [origin])
            return True
        earlier = origins[min(twins, key=lambda index: abs(times[index] - event.time))]
        earlier.append(origin)
        if self._is_news(origin, earlier[0]):
            where = origin if earlier[0] == origin else f"{earlier[0]} and {origin}"
            self.notes.append(f"Some markers come twice, in {where}; each is counted once.")
        return False

    def _is_news(self, *origins: str) -> bool:
        known = frozenset(origins) in self._reported
        self._reported.add(frozenset(origins))
        return not known


def _sense(event: Event) -> str:
    """The same for a code from a line, `trigger/5`, from BrainVision, `Stimulus/S  5`, and from a stream, `5`."""
    return marker_label(re.sub(r"^(trigger/|Stimulus/S *(?=\d+$))", "", event.label))


def _digits(value: Any) -> str:
    if not np.isfinite(value):
        return ""
    return str(int(value)) if float(value).is_integer() else np.format_float_positional(value, trim="-")
