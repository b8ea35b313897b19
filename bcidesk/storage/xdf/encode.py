"""Whole XDF chunks, as bytes."""

import struct
from collections.abc import Mapping
from datetime import datetime
from typing import Any
from xml.etree import ElementTree

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.storage.xdf import layout

_CHUNK_HEAD = struct.Struct("<BIH")
_SAMPLES_HEAD = struct.Struct("<BIHIBI")
_TEXT_HEAD = struct.Struct("<BdBI")


def file_header(created: datetime) -> bytes:
    # MNELAB fails on a colon in the time zone.
    fields = {"version": "1.0", "datetime": created.strftime("%Y-%m-%dT%H:%M:%S%z")}
    return layout.MAGIC + _chunk(layout.FILE_HEADER, _xml(fields))


def stream_header(stream: int, fields: Mapping[str, Any]) -> bytes:
    """`fields` nest as the XML does; a list repeats its element."""
    return described_stream(stream, _element("info", fields))


def described_stream(stream: int, info: ElementTree.Element) -> bytes:
    return _chunk(layout.STREAM_HEADER, struct.pack("<I", stream) + _document(info))


def stream_footer(stream: int, first: float, last: float, count: int) -> bytes:
    fields = {"first_timestamp": first, "last_timestamp": last, "sample_count": count}
    return _chunk(layout.STREAM_FOOTER, struct.pack("<I", stream) + _xml(fields))


def clock_offset(stream: int, time: float, offset: float) -> bytes:
    return _chunk(layout.CLOCK_OFFSET, struct.pack("<Idd", stream, time, offset))


def boundary() -> bytes:
    return _chunk(layout.BOUNDARY, layout.BOUNDARY_MARK)


def numbers(stream: int, row: np.dtype, samples: Array, stamps: Floats) -> bytes:
    rows = np.empty(len(stamps), row)
    rows["flag"], rows["stamp"], rows["values"] = layout.STAMPED, stamps, samples
    return _samples(stream, len(rows), rows.tobytes())


def text(stream: int, time: float, value: str) -> bytes:
    content = value.encode(errors="replace")
    return _samples(stream, 1, _TEXT_HEAD.pack(layout.STAMPED, time, 4, len(content)) + content)


def texts(stream: int, samples: Array, stamps: Floats) -> bytes:
    """`samples` (samples, channels) holds bytes."""
    rows = (
        struct.pack("<Bd", layout.STAMPED, stamp) + b"".join(struct.pack("<BI", 4, len(value)) + value for value in row)
        for row, stamp in zip(samples, stamps, strict=True)
    )
    return _samples(stream, len(stamps), b"".join(rows))


def _samples(stream: int, count: int, content: bytes) -> bytes:
    return _SAMPLES_HEAD.pack(4, len(content) + 11, layout.SAMPLES, stream, 4, count) + content


def _chunk(tag: int, content: bytes) -> bytes:
    return _CHUNK_HEAD.pack(4, len(content) + 2, tag) + content


def _xml(fields: Mapping[str, Any]) -> bytes:
    return _document(_element("info", fields))


def _document(root: ElementTree.Element) -> bytes:
    return b'<?xml version="1.0"?>' + ElementTree.tostring(root, encoding="unicode").encode()


def _element(tag: str, content: Any) -> ElementTree.Element:
    element = ElementTree.Element(tag)
    if isinstance(content, Mapping):
        for key, value in content.items():
            element.extend(_element(key, item) for item in (value if isinstance(value, list) else [value]))
    else:
        element.text = layout.as_xml_text(str(content))
    return element
