"""The content of one chunk of samples, as values and time stamps. Content that makes no sense raises ValueError."""

import math
import struct

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.storage.xdf import layout
from bcidesk.storage.xdf.streams import Stream


def varint(content: bytes, position: int) -> tuple[int, int]:
    """The number at `position`, and where it ends."""
    width = content[position] if position < len(content) else 0
    end = position + 1 + width
    if width not in (1, 4, 8) or end > len(content):
        raise ValueError("not a length")
    return int.from_bytes(content[position + 1 : end], "little"), end


def stamp_at(content: bytes, position: int) -> tuple[float, int]:
    """A sample's time stamp, NaN if it has none, and where its values begin."""
    flag = content[position] if position < len(content) else None
    if flag == layout.UNSTAMPED:
        return math.nan, position + 1
    if flag == layout.STAMPED and position + 9 <= len(content):
        (stamp,) = struct.unpack_from("<d", content, position + 1)
        if abs(stamp) < layout.LATEST_TIME:
            return stamp, position + 9
    raise ValueError("not a time stamp")


def texts(content: bytes, count: int, channels: int) -> list[tuple[float, list[str]]]:
    samples, position = [], 0
    for _ in range(count):
        stamp, position = stamp_at(content, position)
        values = []
        for _ in range(channels):
            length, start = varint(content, position)
            position = start + length
            values.append(content[start:position].decode(errors="replace"))
        samples.append((stamp, values))
    if position != len(content):
        raise ValueError("the texts do not fill their chunk")
    return samples


def value_dtype(stream: Stream) -> np.dtype:
    """Integers are read as floats that hold them exactly, so that a damaged sample can be NaN."""
    return np.promote_types(layout.DTYPES[stream.format], np.float32)


def numbers(content: bytes, count: int, stream: Stream) -> tuple[Array, Floats]:
    """(samples, channels) and stamps. Stamps that are left out are NaN, and so is all of a sample that is damaged."""
    if len(content) == count * (9 + stream.width):
        return _stamped_numbers(content, stream)
    values, stamps = np.full((count, stream.channels), np.nan, value_dtype(stream)), np.full(count, np.nan)
    starts, position = [], 0
    try:
        for index in range(count):
            stamps[index], start = stamp_at(content, position)
            starts.append(start)
            position = start + stream.width
    except ValueError:
        position = -1
    if position != len(content):
        return values, np.full(count, np.nan)
    packed = b"".join(content[start : start + stream.width] for start in starts)
    values[:] = np.frombuffer(packed, layout.DTYPES[stream.format]).reshape(values.shape)
    return values, stamps


def _stamped_numbers(content: bytes, stream: Stream) -> tuple[Array, Floats]:
    rows = np.frombuffer(content, layout.stamped_row(stream.format, stream.channels))
    values, stamps = rows["values"].astype(value_dtype(stream)), rows["stamp"].astype(float)
    with np.errstate(invalid="ignore"):
        damaged = (rows["flag"] != layout.STAMPED) | ~(np.abs(stamps) < layout.LATEST_TIME)
    if damaged.any():
        # The damage may have begun in the sample before.
        damaged[:-1] |= damaged[1:].copy()
        values[damaged], stamps[damaged] = np.nan, np.nan
    return values, stamps


def deduce(stamps: Floats, first: float, period: float) -> Floats:
    """Fills in each missing stamp as the one before plus `period`; the first, if missing, is `first`."""
    missing = np.isnan(stamps)
    if not missing.any():
        return stamps
    stamps = np.concatenate([[first if missing[0] else stamps[0]], stamps[1:]])
    places = np.arange(len(stamps))
    known = np.maximum.accumulate(np.where(missing, 0, places))
    return stamps[known] + (places - known) * period
