"""EDF, EDF+ and BDF, read a record at a time: a BioSemi session is too large to hold, and may be cut short."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.dsp.channels import describe_channels
from bcidesk.dsp.stream import BRAIN_TYPES, Channel, Chunk, StreamInfo
from bcidesk.errors import BcideskError
from bcidesk.markers import Event
from bcidesk.storage.event_names import marker_label
from bcidesk.storage.importers.edf_header import Header, Signal, read_header
from bcidesk.storage.recording import Recording
from bcidesk.storage.text import decode
from bcidesk.storage.timing import note_timing

MAX_RECORD_VALUES = 50_000_000
# A time-stamped annotation list (Kemp and Olivan 2003): onset, perhaps a duration, and texts.
_ANNOTATIONS = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15[\d.]*)?\x14([^\0]*)")


class EdfSamples:
    """Signals with another rate than the main one are brought to it by taking their latest sample."""

    def __init__(self, path: Path, header: Header, signals: list[Signal], info: StreamInfo, onsets: Floats) -> None:
        self._path, self._header, self._onsets, self._rate = path.resolve(), header, onsets, info.rate
        self.per_record = round(info.rate * header.record_seconds)
        steps = np.arange(self.per_record)
        self._places = np.column_stack([s.offset + steps * s.count // self.per_record for s in signals])
        self._gains, self._zeros = np.array([(signal.gain, signal.zero) for signal in signals]).T
        if header.sample_bytes == 3:
            # BioSemi's Status is a word of bits, whatever range the header gives it.
            self._gains[info.indices("trigger")], self._zeros[info.indices("trigger")] = 1.0, 0.0

    def __len__(self) -> int:
        return len(self._onsets) * self.per_record

    def read(self, start: int, stop: int) -> Chunk:
        start = min(max(start, 0), len(self))
        stop = max(min(stop, len(self)), start)
        first, last = start // self.per_record, -(-stop // self.per_record)
        digital = self._records(first, last)[:, self._places].reshape(-1, len(self._gains))
        wanted = digital[start - first * self.per_record : stop - first * self.per_record]
        records, steps = np.divmod(np.arange(start, stop), self.per_record)
        with np.errstate(over="ignore"):
            values = (wanted * self._gains + self._zeros).astype(np.float32)
        return Chunk(values, self._onsets[records] + steps / self._rate)

    def index_at(self, time: float) -> int:
        record = max(int(np.searchsorted(self._onsets, time, side="right")) - 1, 0)
        stamps = self._onsets[record] + np.arange(self.per_record) / self._rate
        return record * self.per_record + int(np.searchsorted(stamps, time))

    def _records(self, first: int, last: int) -> Array:
        size, width = self._header.record_bytes, self._header.sample_bytes
        with self._path.open("rb") as file:
            file.seek(self._header.size + first * size)
            content = file.read((last - first) * size)
        if len(content) < (last - first) * size:
            raise BcideskError(f"{self._path} has become shorter since it was opened. Open it again.")
        if width == 2:
            return np.frombuffer(content, "<i2").reshape(last - first, size // 2)
        # Four bytes from each three: the extra low byte is shifted out, and the sign is kept.
        return np.ndarray((last - first, size // 3), "<i4", b"\0" + content, strides=(size, 3)) >> 8


def open_edf(path: Path, mapping: Mapping[str, str]) -> Recording:
    header = read_header(path)
    signals = [signal for signal in header.signals if not signal.is_annotation]
    records, warnings = _whole_records(path, header)
    if not signals or not records:
        raise BcideskError(f"{path} holds a header but no samples. Choose another file, or copy this one again.")
    channels = describe_channels([signal.label for signal in signals], units=[signal.unit for signal in signals])
    count = _main_count(signals, channels)
    if count * len(signals) > MAX_RECORD_VALUES:
        raise BcideskError(f"{path} has records of more than {MAX_RECORD_VALUES:,} values. Save it with shorter ones.")
    info = StreamInfo(path.stem, round(count / header.record_seconds, 9), channels)
    if others := [channel.name for signal, channel in zip(signals, channels, strict=True) if signal.count != count]:
        warnings.append(f"These channels have another rate and were brought to {info.rate:g} Hz: {', '.join(others)}.")
    onsets, notes = _read_annotations(path, header, records)
    events = [Event(time, marker_label(text, mapping)) for time, text in notes]
    samples = EdfSamples(path, header, signals, info, onsets)
    recording = Recording(path, info, samples, 0.0, 0.0, events, warnings, header.patient)
    note_timing(recording, np.arange(records) * samples.per_record, onsets)
    recording.measured_rate = None
    return recording


def _whole_records(path: Path, header: Header) -> tuple[int, list[str]]:
    present, rest = divmod(path.stat().st_size - header.size, header.record_bytes)
    if 0 < header.records <= present:
        surplus = f"The file is longer than its header says; {present - header.records} more records were left out."
        return header.records, [surplus] * (present > header.records)
    if header.records > 0:
        return present, [f"The file is cut short: it holds {present} of the {header.records} records it announces."]
    ending = "is cut short" if rest else "was not closed properly"
    return present, [f"The file {ending}. It was read up to its last whole record."]


def _main_count(signals: list[Signal], channels: tuple[Channel, ...]) -> int:
    brain = [signal for signal, channel in zip(signals, channels, strict=True) if channel.type in BRAIN_TYPES]
    return max(Counter(signal.count for signal in brain or signals).items(), key=lambda item: item[0] * item[1])[0]


def _read_annotations(path: Path, header: Header, records: int) -> tuple[Floats, list[tuple[float, str]]]:
    """The time of each record, and the annotations, both from the first sample."""
    onsets, notes, clocked = np.arange(records) * header.record_seconds, [], dict[int, float]()
    for record, content in _annotation_bytes(path, header, records):
        for onset, texts in _ANNOTATIONS.findall(content):
            if texts.startswith(b"\x14"):
                clocked.setdefault(record, float(onset))
            notes += [(float(onset), decode(text)) for text in texts.split(b"\x14") if text.strip()]
    origin = clocked.get(0, 0.0)
    if header.discontinuous and len(clocked) == records:
        onsets = np.array(list(clocked.values())) - origin
    return onsets, [(time - origin, text) for time, text in notes]


def _annotation_bytes(path: Path, header: Header, records: int) -> Iterator[tuple[int, bytes]]:
    signals = [signal for signal in header.signals if signal.is_annotation]
    with path.open("rb", buffering=0) as file:
        for record in range(records if signals else 0):
            for signal in signals:
                file.seek(header.size + record * header.record_bytes + signal.offset * header.sample_bytes)
                yield record, file.read(signal.count * header.sample_bytes)
