"""CSV files, as headsets and spreadsheets save them: a row for each sample."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.dsp.channels import describe_channels
from bcidesk.dsp.stream import MAX_RATE, Chunk, StreamInfo
from bcidesk.errors import BcideskError
from bcidesk.markers import Event
from bcidesk.storage.event_names import marker_label
from bcidesk.storage.importers.cells import find_table, is_missing
from bcidesk.storage.importers.table_columns import Column, read_columns
from bcidesk.storage.importers.table_time import clock_times, nominal_rate, seconds_per_unit, stated_rate
from bcidesk.storage.recording import Recording
from bcidesk.storage.text import read_text
from bcidesk.storage.timing import note_timing
from bcidesk.storage.xdf.layout import LATEST_TIME

MAX_TABLE_BYTES = 500_000_000


class HeldSamples:
    def __init__(self, chunk: Chunk) -> None:
        self._chunk = chunk
        self._reached = np.maximum.accumulate(chunk.stamps)

    def __len__(self) -> int:
        return len(self._chunk.stamps)

    def read(self, start: int, stop: int) -> Chunk:
        wanted = slice(max(start, 0), max(stop, 0))
        return Chunk(self._chunk.samples[wanted].copy(), self._chunk.stamps[wanted].copy())

    def index_at(self, time: float) -> int:
        return int(np.searchsorted(self._reached, time))


def open_table(path: Path, mapping: Mapping[str, str], rate: float | None) -> Recording:
    if rate is not None and not 0 < rate <= MAX_RATE:
        raise BcideskError(f"A rate must be above 0 and at most {MAX_RATE:g} Hz, not {rate:g}.")
    try:
        with np.errstate(all="ignore"):
            return _read(path, mapping, rate)
    except ValueError as error:
        raise BcideskError(
            f"{path} cannot be read as a table of EEG: {error}. "
            "It needs a row of headings, then a row for each sample and a column for each channel."
        ) from error


def _read(path: Path, mapping: Mapping[str, str], rate: float | None) -> Recording:
    table, warnings = find_table(read_text(path, MAX_TABLE_BYTES)), list[str]()
    columns = read_columns(table, warnings)
    signals = [column for column in columns if column.role == "signal" and column.parts]
    if not signals:
        raise ValueError("no column holds a signal")
    values = np.column_stack([column.values.astype(np.float32) for column in signals])
    times = _times(columns)
    # Some headsets give each marker a row of its own, with a time and no values.
    sampled = np.ones(len(values), bool) if times is None else np.count_nonzero(~np.isnan(values), axis=1) > 0
    stamps, rate = _stamps(path, columns, times, sampled, rate or stated_rate(table.notes))
    channels = describe_channels([column.name for column in signals], units=[column.unit for column in signals])
    samples = HeldSamples(Chunk(values[sampled], stamps[sampled]))
    events = [event for column in columns if column.role == "marker" for event in _events(column, stamps, mapping)]
    warnings += _omissions(columns, values[sampled], bool(table.headings))
    recording = Recording(path, StreamInfo(path.stem, rate, channels), samples, 0.0, 0.0, events, warnings)
    note_timing(recording, np.arange(len(samples)), stamps[sampled])
    return recording


def _times(columns: list[Column]) -> Floats | None:
    column = next((column for column in columns if column.role == "time"), None)
    if column is None:
        return None
    times = column.values if column.numeric else clock_times(column.texts)
    known = np.isfinite(times)
    if known.sum() < 2:
        return None
    return times if known.all() else np.interp(np.arange(len(times)), np.flatnonzero(known), times[known])


def _stamps(
    path: Path, columns: list[Column], times: Floats | None, sampled: Array, rate: float | None
) -> tuple[Floats, float]:
    """A stamp for every row, and the nominal rate."""
    if not sampled.any():
        raise ValueError("it has no samples")
    if times is not None:
        column = next(column for column in columns if column.role == "time")
        factor = seconds_per_unit(times[sampled], column.name, column.unit if column.numeric else "s", rate)
        if factor is not None and np.abs(times * factor).max() < LATEST_TIME:
            return times * factor, rate or nominal_rate(times[sampled] * factor)
    if rate is None:
        reason = "has no time column" if times is None else "has a time column that does not tell its rate"
        raise BcideskError(f"{path} {reason}. Give the samples a second with --rate.")
    return np.maximum(np.cumsum(sampled) - 1, 0) / rate, rate


def _events(column: Column, stamps: Floats, mapping: Mapping[str, str]) -> list[Event]:
    """A marker that is held over several rows counts once, and zero is none."""
    labels = {text: _label(text, mapping) for text in set(column.texts)}
    texts = [labels[text] for text in column.texts]
    changes = (row for row, text in enumerate(texts) if text and (row == 0 or text != texts[row - 1]))
    return [Event(float(stamps[row]), texts[row]) for row in changes]


def _label(text: str, mapping: Mapping[str, str]) -> str:
    text = re.sub(r"^(-?\d+)[.,]0*(?:[eE][+]?0+)?$", r"\1", text.strip())
    return "" if is_missing(text) or (text in ("0", "-0") and text not in mapping) else marker_label(text, mapping)


def _omissions(columns: list[Column], values: Array, headed: bool) -> list[str]:
    warnings = [] if headed else ["The table has no headings, so every column was taken for a channel."]
    if unused := [column.name for column in columns if column.role == "unused" and column.name]:
        warnings.append(f"These columns hold no signal and were left out: {', '.join(unused[:12])}.")
    if missing := int((~np.isfinite(values)).sum()):
        warnings.append(f"{missing:,} values are missing or not finite.")
    return warnings
