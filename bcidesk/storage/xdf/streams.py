"""An XDF stream: what its header says, and where its chunks lie."""

import bisect
import math
from array import array
from collections import defaultdict
from dataclasses import dataclass, field
from functools import partial
from xml.etree import ElementTree

import numpy as np

from bcidesk.storage import text
from bcidesk.storage.xdf import layout

_MOST_CHANNELS = 1_000_000


@dataclass
class Stream:
    """The arrays have one entry for each chunk of samples. A first stamp is NaN where the file leaves it out."""

    header: ElementTree.Element
    name: str
    type: str
    channels: int
    rate: float
    format: str
    # Bytes of values in one sample; 0 for text.
    width: int
    starts: "array[int]" = field(default_factory=lambda: array("q"))
    sizes: "array[int]" = field(default_factory=lambda: array("I"))
    counts: "array[int]" = field(default_factory=lambda: array("I"))
    stamps: "array[float]" = field(default_factory=lambda: array("d"))
    # For the log: the chunks of each kind of entry.
    kinds: dict[bytes, "array[int]"] = field(default_factory=lambda: defaultdict(partial(array, "I")))
    # (place in the file, time, offset)
    offsets: list[tuple[int, float, float]] = field(default_factory=list)
    # Where those chunks start that may have been overwritten inside.
    suspects: list[int] = field(default_factory=list)
    closed: bool = False

    @property
    def period(self) -> float:
        return 1 / self.rate if self.rate else 0.0

    def add(self, start: int, size: int, count: int, stamp: float) -> None:
        self.starts.append(start)
        self.sizes.append(size)
        self.counts.append(count)
        self.stamps.append(stamp)

    def drop_chunk_ending_at(self, position: int) -> None:
        index = bisect.bisect_left(self.starts, position) - 1
        if index < 0 or self.starts[index] + self.sizes[index] != position:
            return
        for column in (self.starts, self.sizes, self.counts, self.stamps):
            del column[index]
        for chunks in self.kinds.values():
            later = bisect.bisect_left(chunks, index)
            chunks[later:] = array("I", [chunk - 1 for chunk in chunks[later:] if chunk != index])

    def channel_fields(self, name: str) -> list[str]:
        """One field of every channel's description; empty where the header has none."""
        listed = self.header.findall("desc/channels/channel") or self.header.findall("desc/channel")
        values = [channel.findtext(name, "") for channel in listed]
        return (values + [""] * self.channels)[: self.channels]


def parse_stream(content: bytes) -> Stream:
    """Raises ValueError for anything but a usable stream header."""
    if b"<!ENTITY" in content:
        raise ValueError("entities are not allowed")
    try:
        header = ElementTree.fromstring(text.decode(content).lstrip("\ufeff").rstrip("\0"))
    except ElementTree.ParseError as error:
        raise ValueError(error) from error
    channels, rate = int(header.findtext("channel_count", "")), float(header.findtext("nominal_srate", "").strip() or 0)
    kind = header.findtext("channel_format", "").strip()
    if not (0 < channels <= _MOST_CHANNELS and math.isfinite(rate) and (rate == 0 or rate > 1e-6)):
        raise ValueError("impossible channel count or rate")
    if kind != layout.TEXT and kind not in layout.DTYPES:
        raise ValueError("unknown channel format")
    width = 0 if kind == layout.TEXT else channels * np.dtype(layout.DTYPES[kind]).itemsize
    return Stream(header, header.findtext("name", ""), header.findtext("type", ""), channels, rate, kind, width)
