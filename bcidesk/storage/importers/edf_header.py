"""The header that EDF and BDF files share (Kemp et al. 1992)."""

import math
from dataclasses import dataclass
from pathlib import Path

from bcidesk.errors import BcideskError
from bcidesk.storage.text import decode

BDF_MAGIC = b"\xffBIOSEMI"
_BLOCK = 256
_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8)


@dataclass(frozen=True)
class EdfSignal:
    """`count` samples of it lie in each record, after `offset` of other signals. Physical = digital × gain + zero."""

    label: str
    unit: str
    count: int
    offset: int
    gain: float
    zero: float

    @property
    def is_annotation(self) -> bool:
        return self.label.upper() in ("EDF ANNOTATIONS", "BDF ANNOTATIONS")


@dataclass(frozen=True)
class Header:
    patient: str | None
    discontinuous: bool
    size: int
    sample_bytes: int
    # As announced; -1 while a file is being written.
    records: int
    record_seconds: float
    signals: tuple[EdfSignal, ...]

    @property
    def record_bytes(self) -> int:
        return self.sample_bytes * (self.signals[-1].offset + self.signals[-1].count)


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        fixed = file.read(_BLOCK)
        try:
            count = int(_number(fixed[252:256]))
            if not 0 < count < 10_000 or len(described := file.read(_BLOCK * count)) < _BLOCK * count:
                raise ValueError("it is incomplete")
            return _parse(fixed, _signals(described, count))
        except ValueError as error:
            raise BcideskError(f"The header of {path} is damaged: {error}. Copy or export the file again.") from error


def _parse(fixed: bytes, signals: tuple[EdfSignal, ...]) -> Header:
    variant, seconds = fixed[192:197], _number(fixed[244:252])
    if seconds <= 0 and not all(signal.is_annotation for signal in signals):
        raise ValueError("its records have no duration")
    # Only the plus variants say that the patient field starts with a code, and X stands for none.
    code = _text(fixed[8:88]).partition(" ")[0] if variant[3:4] == b"+" else ""
    size, sample_bytes = _BLOCK * (len(signals) + 1), 3 if fixed.startswith(BDF_MAGIC) else 2
    records = int(_number(fixed[236:244]))
    return Header(
        None if code in ("", "X") else code, variant[3:] == b"+D", size, sample_bytes, records, seconds, signals
    )


def _signals(content: bytes, count: int) -> tuple[EdfSignal, ...]:
    columns, start = [], 0
    for width in _FIELD_WIDTHS:
        columns.append([content[at : at + width] for at in range(start, start + count * width, width)])
        start += count * width
    signals, offset = [], 0
    for label, _, unit, *ranges, _, samples in zip(*columns, strict=True):
        if (length := int(_number(samples))) < 1:
            raise ValueError(f"{_text(label)!r} has no samples")
        signals.append(EdfSignal(_text(label), _text(unit), length, offset, *_calibration(*map(_number, ranges))))
        offset += length
    return tuple(signals)


def _calibration(low: float, high: float, digital_low: float, digital_high: float) -> tuple[float, float]:
    if low == high or digital_low == digital_high:
        return 1.0, 0.0
    gain = (high - low) / (digital_high - digital_low)
    return gain, low - gain * digital_low


def _text(field: bytes) -> str:
    return decode(field.replace(b"\0", b" ")).strip()


def _number(field: bytes) -> float:
    try:
        number = float(_text(field).replace(",", "."))
    except ValueError:
        number = math.nan
    if not abs(number) < 1e20:
        raise ValueError(f"{_text(field)!r} stands where a number should")
    return number
