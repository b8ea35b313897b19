"""EDF, EDF+ and BDF, read a record at a time: a BioSemi session is too large to hold, and may be cut short."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.dsp.channels import describe_channels
from bcidesk.dsp.stream import BRAIN_TYPES, Channel, Chunk
from bcidesk.errors import BcideskError
from bcidesk.markers import Event
from bcidesk.storage.importers.edf_header import EdfSignal, Header, read_header
from bcidesk.storage.interpretation.event_names import marker_label
from bcidesk.storage.interpretation.triggers import is_analog
from bcidesk.storage.interpretation.writers import Description
from bcidesk.storage.recording import Imported
from bcidesk.storage.text import decode, encoding_doubt, some_of
from bcidesk.storage.timing import note_timing

MAX_RECORD_VALUES = 50_000_000
# A time-stamped annotation list (Kemp and Olivan 2003): onset, perhaps a duration, and texts.
_ANNOTATIONS = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15[\d.]*)?\x14([^\0]*)")
# Nihon Kohden leaves out the zero byte that ends a list, so the next one's onset would pass for a text.
_UNENDED = re.compile(
    rb"(?<=\x14\x14)(?=[+-]\d+(?:\.\d*)?(?:\x15[\d.]*)?\x14[^\0\x14])|(?<=\x14)(?=\+\d+\.\d+(?:\x15[\d.]*)?\x14[^\0\x14])"
)
_BYTES_AT_ONCE = 8_000_000


class EdfSamples:
    """Signals with another rate than the main one are brought to it by taking their latest sample."""

    def __init__(self, path: Path, header: Header, signals: list[EdfSignal], rate: float, onsets: Floats) -> None:
        self._path, self._header, self._onsets, self._rate = path.resolve(), header, onsets, rate
        self.per_record = round(rate * header.record_seconds)
        steps = np.arange(self.per_record)
        self._places = np.column_stack([s.offset + steps * s.count // self.per_record for s in signals])
        self._gains, self._zeros = np.array([(signal.gain, signal.zero) for signal in signals]).T
        self._rounded: list[int] = []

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
        if self._rounded:
            values[:, self._rounded] = np.rint(values[:, self._rounded])
        return Chunk(values, self._onsets[records] + steps / self._rate)

    def index_at(self, time: float) -> int:
        record = max(int(np.searchsorted(self._onsets, time, side="right")) - 1, 0)
        stamps = self._onsets[record] + np.arange(self.per_record) / self._rate
        return record * self.per_record + int(np.searchsorted(stamps, time))

    def unscale_codes(self, column: int) -> bool:
        """Many writers give a trigger channel the EEG's range. True if its codes are the stored numbers after all."""
        gain, zero = self._gains[column], self._zeros[column]
        if (gain, zero) == (1, 0):
            return False
        total, step = len(self._onsets), max(_BYTES_AT_ONCE // self._header.record_bytes, 1)
        parts = (self._records(at, min(at + step, total))[:, self._places[:, column]] for at in range(0, total, step))
        stored = np.concatenate([part.ravel() for part in parts])
        levels = np.unique(stored) * gain + zero
        tolerance = max(0.6 * abs(gain), 1e-3)
        coded = (np.abs(levels - np.rint(levels)) <= tolerance).all() and len(set(np.rint(levels))) == len(levels)
        if is_analog(stored):
            return False
        self._rounded += [column] if coded else []
        if not coded:
            self._gains[column], self._zeros[column] = 1.0, 0.0
        return not coded and len(levels) > 1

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


def open_edf(path: Path, mapping: Mapping[str, str]) -> Imported:
    header = read_header(path)
    signals = [signal for signal in header.signals if not signal.is_annotation]
    records, warnings = _whole_records(path, header)
    if not signals or not records:
        raise BcideskError(f"{path} holds a header but no samples. Choose another file, or copy this one again.")
    labels, units = [signal.label for signal in signals], [signal.unit for signal in signals]
    channels = describe_channels(labels, units=units)
    count = _main_count(signals, channels)
    if count * len(signals) > MAX_RECORD_VALUES:
        raise BcideskError(f"{path} has records of more than {MAX_RECORD_VALUES:,} values. Save it with shorter ones.")
    rate = round(count / header.record_seconds, 9)
    if others := [channel.name for signal, channel in zip(signals, channels, strict=True) if signal.count != count]:
        warnings.append(f"These channels have another rate and were brought to {rate:g} Hz: {some_of(others)}.")
    onsets, notes = _read_annotations(path, header, records)
    if doubt := encoding_doubt(b" ".join(text for _, text in notes), "The text of the annotations"):
        warnings.append(doubt)
    samples = EdfSamples(path, header, signals, rate, onsets)
    imported = Imported.of(path, Description(path.stem, rate, labels, units=units), samples, warnings)
    imported.markers["the annotations"] = [Event(time, marker_label(decode(text), mapping)) for time, text in notes]
    for column, channel in enumerate(channels):
        if channel.type == "trigger" and samples.unscale_codes(column):
            imported.notes.append(f"The range of {channel.name} gives no whole codes, so its stored numbers are read.")
    imported.recording.subject = header.patient
    note_timing(imported.recording, np.arange(records) * samples.per_record, onsets)
    imported.recording.measured_rate = None
    return imported


def _whole_records(path: Path, header: Header) -> tuple[int, list[str]]:
    present, rest = divmod(path.stat().st_size - header.size, header.record_bytes)
    if 0 < header.records <= present:
        surplus = f"The file is longer than its header says; {present - header.records} more records were left out."
        return header.records, [surplus] if present > header.records else []
    if header.records > 0:
        return present, [f"The file is cut short: it holds {present} of the {header.records} records it announces."]
    ending = "is cut short" if rest else "was not closed properly"
    return present, [f"The file {ending}. It was read up to its last whole record."]


def _main_count(signals: list[EdfSignal], channels: tuple[Channel, ...]) -> int:
    brain = [signal for signal, channel in zip(signals, channels, strict=True) if channel.type in BRAIN_TYPES]
    return max(Counter(signal.count for signal in brain or signals).items(), key=lambda item: item[0] * item[1])[0]


def _read_annotations(path: Path, header: Header, records: int) -> tuple[Floats, list[tuple[float, bytes]]]:
    """The time of each record, and the annotations, both from the first sample."""
    onsets, notes, clocked = np.arange(records) * header.record_seconds, [], dict[int, float]()
    for record, content in _annotation_bytes(path, header, records):
        for onset, texts in _ANNOTATIONS.findall(_UNENDED.sub(b"\0", content)):
            if texts.startswith(b"\x14"):
                clocked.setdefault(record, float(onset))
            notes += [(float(onset), text) for text in texts.split(b"\x14") if text.strip()]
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
