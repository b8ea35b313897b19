"""The further streams of a recording, such as an eye tracker's: how they are described, and reading them back."""

from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self
from xml.etree import ElementTree

from bcidesk.dsp.stream import Chunk
from bcidesk.storage.recording import Recording, Samples, Span
from bcidesk.storage.xdf import layout
from bcidesk.storage.xdf.samples import XdfSamples, read_texts
from bcidesk.storage.xdf.streams import Stream

GAP_KIND = "extra_gap"
_KEPT_FIELDS = ("name", "type", "channel_count", "nominal_srate", "channel_format", "source_id", "hostname")


@dataclass(frozen=True)
class ExtraHeader:
    """Equal headers go on as one stream of the file. A stream that returns in another shape begins a new one."""

    name: str
    rate: float
    channels: int
    format: str
    labels: tuple[str, ...]
    xml: ElementTree.Element = field(compare=False)

    @classmethod
    def of(cls, description: ElementTree.Element) -> Self:
        """From LSL's own, whose `desc` is kept whole."""
        xml = ElementTree.Element("info")
        for name in _KEPT_FIELDS:
            ElementTree.SubElement(xml, name).text = description.findtext(name, "")
        desc = ElementTree.SubElement(xml, "desc")
        desc.extend(deepcopy(part) for part in description.findall("desc/*"))
        for ours in desc.findall("bcidesk"):
            # That element marks a recording's own signal.
            ours.tag = "bcidesk_stream"
        rate = float(xml.findtext("nominal_srate") or 0)
        if rate:
            _keep_stamps(desc)
        labels = tuple(channel.findtext("label", "") for channel in desc.findall("channels/channel"))
        channels, kind = int(xml.findtext("channel_count") or 0), xml.findtext("channel_format", "")
        return cls(xml.findtext("name", ""), rate, channels, kind, labels, xml)


def _keep_stamps(desc: ElementTree.Element) -> None:
    parent = desc
    for tag in ("synchronization", "can_drop_samples"):
        found = parent.find(tag)
        parent = ElementTree.SubElement(parent, tag) if found is None else found
    parent.text = layout.KEEP_STAMPS


class ExtraChunk(NamedTuple):
    header: ExtraHeader
    chunk: Chunk


class ExtraStream:
    """`rate` is zero if it is irregular. Values are as they came, and stamps are on the recording's clock."""

    def __init__(self, path: Path, stream: Stream, gaps: list[Span]) -> None:
        self._path, self._stream = path, stream
        self.name, self.type, self.rate, self.gaps = stream.name, stream.type, stream.rate, gaps
        self.is_text = not stream.width
        self.labels = tuple(label or f"{n}" for n, label in enumerate(stream.channel_fields("label"), 1))
        self.types, self.units = tuple(stream.channel_fields("type")), tuple(stream.channel_fields("unit"))

    @cached_property
    def samples(self) -> Samples | None:
        """None for a stream of texts."""
        return None if self.is_text else XdfSamples(self._path, self._stream)

    def texts(self) -> list[tuple[float, list[str]]]:
        """(time, a text for each channel); empty for a stream of numbers."""
        return list(read_texts(self._path, self._stream)) if self.is_text else []


def extra_streams(recording: Recording) -> list[ExtraStream]:
    """Those that hold samples. Only bcidesk's own recordings have any."""
    return list(getattr(recording, "extras", ()))
