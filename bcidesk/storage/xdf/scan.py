"""One pass over an XDF file that finds its whole chunks, steps over damage and decodes no samples."""

import math
import os
import re
import struct
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from bcidesk.storage.xdf import decode, layout
from bcidesk.storage.xdf.streams import Stream, parse_stream

_BLOCK = 1 << 18
# Enough for any chunk's head and the kind of a log entry.
_HEAD = 96
_LARGEST_TEXT = 1 << 26
_LARGEST_CHUNK = (1 << 32) - 1
# A chunk of samples as bcidesk writes it: length, tag, stream, count, first stamp and, for text, its length.
_USUAL = struct.Struct("<BIHIBIBdBI")
_USUAL_CONTENT, _USUAL_TEXT = 16, 30
_KIND = re.compile(rb'\{"kind":"([^"\\]{1,50})"')
_CHUNK_START = re.compile(rb"\x01.[\x02-\x06]\0|\x04.{4}[\x02-\x06]\0|\x08.{4}\0{4}[\x02-\x06]\0", re.DOTALL)


class _CutShort(ValueError):
    """The file ends inside a chunk that is sound so far."""


@dataclass
class Contents:
    streams: dict[int, Stream] = field(default_factory=dict)
    # Byte ranges that make no sense, and the bytes of an unfinished last chunk.
    damage: list[tuple[int, int]] = field(default_factory=list)
    cut: int = 0


def scan(path: Path) -> Contents:
    with path.open("rb", buffering=0) as file:
        return _Scanner(file).run()


class _Scanner:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._size = os.fstat(file.fileno()).st_size
        self._contents = Contents()
        self._block, self._base = b"", 0

    def run(self) -> Contents:
        position = len(layout.MAGIC)
        while (position := self._take_usual_chunks(position)) < self._size:
            try:
                position = self._take_chunk(position)
            except ValueError as problem:
                position = self._recover(position, isinstance(problem, _CutShort))
        return self._contents

    def _read(self, position: int, length: int) -> bytes:
        if position < self._base or min(position + length, self._size) > self._base + len(self._block):
            self._file.seek(position)
            self._block, self._base = self._file.read(min(max(length, _BLOCK), self._size - position)), position
        return self._block[position - self._base : position - self._base + length]

    def _take_usual_chunks(self, position: int) -> int:
        """The quick way through our own chunks; an hour has 400,000. Returns at the first that needs a closer look."""
        if position >= self._size:
            return position
        self._read(position, _HEAD)
        block, base, size, streams = self._block, self._base, self._size, self._contents.streams
        last = base + len(block) - _HEAD
        while position <= last:
            at = position - base
            wide, length, tag, key, count_wide, count, flag, stamp, text_wide, letters = _USUAL.unpack_from(block, at)
            stream, end = streams.get(key), position + 5 + length
            if wide != 4 or tag != layout.SAMPLES or count_wide != 4 or flag != layout.STAMPED or stream is None:
                break
            if end > size or not count or not abs(stamp) < layout.LATEST_TIME:
                break
            if stream.width:
                row = 9 + stream.width
                if length - 11 != count * row or block[at + _USUAL_CONTENT : end - base : row].count(flag) != count:
                    break
            elif (count, text_wide, letters) == (1, 4, length - 25) and (kind := _KIND.match(block, at + _USUAL_TEXT)):
                stream.kinds[kind[1]].append(len(stream.starts))
            else:
                break
            stream.add(position + _USUAL_CONTENT, length - 11, count, stamp)
            position = end
        return position

    def _take_chunk(self, position: int) -> int:
        """Takes in any sound chunk, and returns where it ends. Anything else raises ValueError and changes nothing."""
        head = self._read(position, _HEAD)
        if head[:1] in b"\1\4\x08" and len(head) < sum(head[:1]) + 3:
            raise _CutShort
        length, at = decode.varint(head, 0)
        tag = int.from_bytes(head[at : at + 2], "little")
        start, end = position + at + 2, position + at + length
        if not layout.FILE_HEADER <= tag <= layout.STREAM_FOOTER or not 6 <= length <= _LARGEST_CHUNK:
            raise ValueError("not a chunk")
        if end > self._size:
            raise _CutShort
        if tag == layout.SAMPLES:
            self._take_samples(head[at + 2 :], start, end)
        elif length <= _LARGEST_TEXT:
            self._take_description(tag, start, end)
        else:
            raise ValueError("too large for a header")
        return end

    def _stream(self, content: bytes) -> Stream:
        stream = self._contents.streams.get(int.from_bytes(content[:4], "little"))
        if stream is None:
            raise ValueError("no such stream")
        return stream

    def _take_samples(self, head: bytes, start: int, end: int) -> None:
        stream = self._stream(head)
        count, at = decode.varint(head, 4)
        size = end - start - at
        if count == size == 0:
            return
        stamp, _ = decode.stamp_at(head, at)
        if stream.width:
            stamped, rest = divmod(size - count * (1 + stream.width), 8)
            if rest or not 0 <= stamped <= count:
                raise ValueError("the samples do not fill their chunk")
            if _looks_overwritten(self._read(start + at, min(size, _LARGEST_TEXT)), stream.width, stamped == count):
                stream.suspects.append(start + at)
        elif 0 < size <= _LARGEST_TEXT:
            samples = decode.texts(self._read(start + at, size), count, stream.channels)
            kind = _KIND.match(samples[0][1][0][:_HEAD].encode()) if count == 1 else None
            stream.kinds[kind[1] if kind else b""].append(len(stream.starts))
        else:
            raise ValueError("impossible size for text")
        stream.add(start + at, size, count, stamp)

    def _take_description(self, tag: int, start: int, end: int) -> None:
        opening = self._read(start, min(end - start, _HEAD))
        if tag == layout.CLOCK_OFFSET and len(opening) == 20:
            time, offset = struct.unpack_from("<dd", opening, 4)
            if math.hypot(time, offset) < layout.LATEST_TIME:
                self._stream(opening).offsets.append((start, time, offset))
        elif tag == layout.STREAM_HEADER and _is_xml(opening[4:]):
            stream = parse_stream(self._read(start + 4, end - start - 4))
            self._contents.streams.setdefault(int.from_bytes(opening[:4], "little"), stream)
        elif tag == layout.STREAM_FOOTER and _is_xml(opening[4:]):
            self._stream(opening).closed = True
        elif not ((tag == layout.FILE_HEADER and _is_xml(opening)) or opening == layout.BOUNDARY_MARK):
            raise ValueError("not what its tag says")

    def _recover(self, position: int, cut_short: bool) -> int:
        """Goes on from the next sound chunk, and returns where that ends."""
        start, end = self._take_next_sound_chunk(position + 1)
        if cut_short and start == self._size:
            self._contents.cut = self._size - position
        else:
            self._contents.damage.append((position, start))
            # Damage that hides a chunk's head has most likely begun in the chunk before.
            for stream in self._contents.streams.values():
                stream.drop_chunk_ending_at(position)
        return end

    def _take_next_sound_chunk(self, position: int) -> tuple[int, int]:
        while position < self._size:
            block, at = self._read(position, _BLOCK // 16), 0
            while found := _CHUNK_START.search(block, at):
                try:
                    return position + found.start(), self._take_chunk(position + found.start())
                except ValueError:
                    at = found.start() + 1
            position += _BLOCK // 16 - _HEAD
        return self._size, self._size


def _looks_overwritten(content: bytes, width: int, all_stamped: bool) -> bool:
    if all_stamped:
        flags = content[:: 9 + width]
        return flags.count(layout.STAMPED) < len(flags)
    return bytes(max(2 * (9 + width), 64)) in content


def _is_xml(content: bytes) -> bool:
    return content.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<")
