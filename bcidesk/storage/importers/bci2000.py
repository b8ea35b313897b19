"""BCI2000's data files (Schalk et al. 2004). MNE's reader leaves out their gains, channel names and most states."""

import re
from collections.abc import Mapping
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from bcidesk.arrays import Array
from bcidesk.dsp.channels import standard_unit
from bcidesk.dsp.stream import MAX_CHANNELS, UNIT_SCALES, Chunk
from bcidesk.errors import BcideskError
from bcidesk.markers import Event
from bcidesk.storage.interpretation.event_names import code_label, marker_label
from bcidesk.storage.interpretation.writers import Description
from bcidesk.storage.recording import EvenSamples, Imported
from bcidesk.storage.text import decode

_DTYPES = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_LARGEST_HEADER = 50_000_000
# The first of these that is ever set gives plain trigger codes; the rest, and the other states, carry their names.
_CODE_STATES = ("StimulusCode", "TargetCode")
_OTHER_STATES = ("StimulusType", "ResultCode", "Feedback", "PhaseInSequence", "SelectedTarget", "KeyDown")
_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)(\D*)")


class Bci2000Samples(EvenSamples):
    def __init__(self, path: Path, start: int, row: np.dtype, rate: float, offsets: Array, gains: Array) -> None:
        super().__init__((path.stat().st_size - start) // row.itemsize, rate)
        self._path, self._start, self._row, self._offsets, self._gains = path.resolve(), start, row, offsets, gains

    def read(self, start: int, stop: int) -> Chunk:
        start, stop = max(start, 0), min(stop, len(self))
        values = (self.rows(start, stop)["values"] - self._offsets) * self._gains
        return Chunk(values.astype(np.float32), np.arange(start, start + len(values)) / self.rate)

    def rows(self, start: int, stop: int) -> Array:
        return np.fromfile(self._path, self._row, max(stop - start, 0), offset=self._start + start * self._row.itemsize)


def open_bci2000(path: Path, mapping: Mapping[str, str]) -> Imported:
    try:
        return _read(path, mapping)
    except (ValueError, KeyError, IndexError) as error:
        raise BcideskError(f"The BCI2000 header of {path} is damaged or incomplete. Copy the file again.") from error


def _read(path: Path, mapping: Mapping[str, str]) -> Imported:
    with path.open("rb") as file:
        sizes = {key.lower(): value for key, value in re.findall(r"(\w+)=\s*(\S+)", decode(file.readline(1000)))}
        start, channels = int(sizes["headerlen"]), int(sizes["sourcech"])
        if not (0 < start <= min(_LARGEST_HEADER, path.stat().st_size) and 0 < channels <= MAX_CHANNELS):
            raise ValueError("impossible sizes")
        file.seek(0)
        header = decode(file.read(start))
    state_bytes = int(sizes.get("statevectorlen") or sizes["statevectorlength"])
    row = np.dtype(
        [("values", _DTYPES[sizes.get("dataformat", "int16")], (channels,)), ("states", "u1", (state_bytes,))]
    )
    number, unit = _quantity(_parameter(header, "SamplingRate")[0])
    rate = number * (1000 if unit.lower() == "khz" else 1)
    offsets = [_quantity(text)[0] for text in _listed(header, "SourceChOffset", channels)] or [0.0]
    gains = [_microvolts(text) for text in _listed(header, "SourceChGain", channels)]
    labels = [unquote(text) if text != "%" else "" for text in _listed(header, "ChannelNames", channels)]
    samples = Bci2000Samples(path, start, row, rate, np.array(offsets), np.array(gains or [1.0]))
    units = ["microvolts"] * channels if gains else []
    source = Description(path.stem, rate, labels or [""] * channels, units=units, writer="BCI2000")
    imported = Imported.of(path, source, samples)
    if (path.stat().st_size - start) % row.itemsize:
        imported.recording.warnings.append("The file is cut short. It was read up to its last whole sample.")
    imported.markers["BCI2000's states"] = _events(header, samples, mapping)
    return imported


def _parameter(header: str, name: str) -> list[str]:
    found = re.search(rf"\s{name}=[ \t]*(.*?)(?://|$)", header, re.MULTILINE)
    return found[1].split() if found else []


def _listed(header: str, name: str, count: int) -> list[str]:
    """A list begins with its length, or with its entries' labels in braces. Empty unless it covers all channels."""
    words = _parameter(header, name)
    first = words.index("}") + 1 if "}" in words else 1
    length = first - 2 if first > 1 else int(words[0]) if words and words[0].isdecimal() else 0
    return words[first : first + count] if min(length, len(words) - first) >= count else []


def _quantity(text: str) -> tuple[float, str]:
    if not (found := _QUANTITY.fullmatch(text)):
        raise ValueError(text)
    return float(found[1]), found[2]


def _microvolts(gain: str) -> float:
    number, unit = _quantity(gain)
    return number * UNIT_SCALES[standard_unit(unit)]


def _events(header: str, samples: Bci2000Samples, mapping: Mapping[str, str]) -> list[Event]:
    """Each change of a state to anything but zero."""
    step, events, has_codes = 100_000, [], False
    states = np.concatenate([samples.rows(at, at + step)["states"].copy() for at in range(0, len(samples), step)])
    for name in (*_CODE_STATES, *_OTHER_STATES):
        if not (found := re.search(rf"(?m)^\s*{name} +(\d\d?) +\d+ +(\d+) +(\d+)\s*$", header)):
            continue
        length, first = int(found[1]), 8 * int(found[2]) + int(found[3])
        values = np.zeros(len(states), np.int64)
        for bit in range(first, first + min(length, 32)):
            values |= (states[:, bit // 8] >> bit % 8 & 1).astype(np.int64) << bit - first
        rows = np.flatnonzero((np.diff(values, prepend=0) != 0) & (values != 0))
        plain = name in _CODE_STATES and not has_codes
        has_codes |= bool(len(rows))
        for row, code in zip(rows.tolist(), values[rows].tolist(), strict=True):
            label = code_label(str(code), mapping) if plain else marker_label(f"{name}/{code}", mapping)
            events.append(Event(row / samples.rate, label))
    return events
