"""A file's trigger channels as markers. With all of a channel at hand, its kind can be told before it is read."""

from collections.abc import Mapping

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.dsp.stream import Chunk
from bcidesk.dsp.triggers import TriggerDecoder, is_status_name, whole_words
from bcidesk.markers import GAP, Event
from bcidesk.storage.interpretation.event_names import code_label, mapped_label
from bcidesk.storage.recording import Recording
from bcidesk.storage.timing import even_stamps

# BioSemi's Status bit that rises when ActiView begins to save, and again after each pause.
_NEW_EPOCH = 1 << 16
# What other programs multiply codes by when they take them for a voltage.
_SCALINGS = (1e-6, 1e-3, 1e-2, 0.1, 1 / 32)
_PULSE_OVER_NOISE = 10
_REST_SECONDS = 0.25


def trigger_label(code: str, mapping: Mapping[str, str], status: bool) -> str:
    """Lines that happen to add up to 769 are no GDF code, so a Status word means only what the user maps."""
    return (mapped_label(f"trigger/{code}", mapping) or f"trigger/{code}") if status else code_label(code, mapping)


def is_analog(values: Array) -> bool:
    """Codes stand still between changes. An analog input keeps moving, by far less than the height of its pulses."""
    steps = np.abs(np.diff(values))
    steps = steps[steps > 0]
    if len(steps) < max(0.1 * len(values), 16):
        return False
    restless = len(steps) > 0.5 * len(values) and len(np.unique(values)) > 8
    return restless or bool(np.ptp(values) > 50 * np.median(steps))


def read_triggers(recording: Recording, columns: list[int], mapping: Mapping[str, str]) -> dict[str, list[Event]]:
    """The events of each of these channels. Adds ActiView's pauses, and warnings, to the recording."""
    names = recording.info.names
    # Neuromag's single lines repeat what its sum channel says.
    columns = [index for index in columns if names[index] in ("STI 014", "STI101")] or columns
    if not columns:
        return {}
    lines, stamps = Chunk.join([Chunk(samples[:, columns], stamps) for samples, stamps in recording.chunks()])
    pairs = zip(columns, lines.T, strict=True)
    found = {names[index]: _events(recording, names[index], line, stamps, mapping) for index, line in pairs}
    if "MarkerValueInt" in found and "MarkerIndex" in names:
        found["MarkerValueInt"] = [_with_emotiv_end(recording, event) for event in found["MarkerValueInt"]]
    return found


def _with_emotiv_end(recording: Recording, event: Event) -> Event:
    """Emotiv repeats a marker where its interval ends, with a negative index."""
    row, names = recording.samples.index_at(event.time - 0.5 / recording.info.rate), recording.info.names
    sample = recording.samples.read(row, row + 1).samples[0]
    code, index = sample[names.index("MarkerValueInt")], sample[names.index("MarkerIndex")]
    return Event(event.time, f"end/{code:.0f}") if index < -0.5 else event


def _events(recording: Recording, name: str, values: Array, stamps: Floats, mapping: Mapping[str, str]) -> list[Event]:
    rows = np.flatnonzero(np.isfinite(values))
    if not len(rows):
        return []
    values, rate = values[rows], recording.info.rate
    # Most of a Status word's bits say nothing about triggers, and may change as they like.
    biosemi = is_status_name(name) and np.abs(values).max() >= _NEW_EPOCH and _are_whole(values[:: int(rate) + 1], 0)
    codes = values if biosemi else _as_codes(name, values, recording.warnings)
    decode = TriggerDecoder(rate, status=bool(biosemi))
    found = decode(codes, rows.astype(float)) + decode.finish()
    if decode.doubt:
        recording.warnings.append(f"{name}: {decode.doubt}")
    if biosemi:
        _note_pauses(recording, rows[1:][np.diff(whole_words(values) & _NEW_EPOCH) > 0], stamps)
    return [Event(_time_of(int(e.time), stamps, rate), trigger_label(e.value, mapping, decode.status)) for e in found]


def scaling_of(levels: Floats) -> float | None:
    """The largest usual factor by which whole codes give these distinct levels."""
    for scaling in (1.0, *sorted(_SCALINGS, reverse=True)):
        codes = levels / scaling
        if _are_whole(codes) and len(np.unique(np.rint(codes))) == len(levels) and np.abs(codes).max() < 1 << 24:
            return scaling
    return None


def _as_codes(name: str, values: Array, warnings: list[str]) -> Array:
    if not is_analog(values):
        levels = np.unique(values).astype(float)
        if _are_whole(levels) and np.ptp(levels) > 0.5:
            return values
        if np.ptp(levels) and (scaling := scaling_of(levels)) and scaling != 1:
            warnings.append(f"{name} holds codes that were multiplied by {scaling:g}; that is undone.")
            return values.astype(float) / scaling
    pulses = _pulses(values.astype(float))
    verdict = "each of its pulses gives trigger/1" if pulses.any() else "no pulses stand out in it"
    if np.ptp(values):
        warnings.append(f"{name} is an analog input, not a channel of codes: {verdict}. Or make it misc (--roles).")
    return pulses


def _are_whole(levels: Array, tolerance: float = 0.02) -> bool:
    return bool((np.abs(levels - np.rint(levels)) <= tolerance).all())


def _pulses(values: Floats) -> Array:
    """1 from where it passes half of its height until it falls below a quarter, in the direction that it leaps."""
    away = values - np.median(values)
    away = away if away.max() >= -away.min() else -away
    noise = 1.5 * np.median(np.abs(np.diff(values, prepend=values[0])))
    if away.max() <= _PULSE_OVER_NOISE * noise:
        return np.zeros(len(values), np.int8)
    high, low = away > away.max() / 2, away < away.max() / 4
    return high[np.maximum.accumulate(np.where(high | low, np.arange(len(values)), 0))].astype(np.int8)


class PulseFinder:
    """`_pulses` for a live input, whose greatest height is known only so far. Its first moments show its rest."""

    def __init__(self, rate: float) -> None:
        self._quiet: Floats = np.empty(0)
        self._needed = max(int(_REST_SECONDS * rate), 32)
        self._rest = self._least = self._height = 0.0
        self._is_high = False

    def __call__(self, values: Floats) -> list[int]:
        """Where pulses begin."""
        first = 0
        if len(self._quiet) < self._needed:
            first = self._needed - len(self._quiet)
            self._quiet = np.concatenate([self._quiet, values[:first]])
            self._rest = float(np.median(self._quiet)) if len(self._quiet) else 0.0
            steps = np.abs(np.diff(self._quiet))
            noise = max(np.median(np.abs(self._quiet - self._rest)), np.median(steps[steps > 0])) if steps.any() else 0
            self._least = float(_PULSE_OVER_NOISE * 1.5 * noise)
        away, onsets = np.abs(values[first:] - self._rest), []
        for row, height in enumerate(away.tolist() if self._is_high or (away > self._least).any() else (), first):
            if self._is_high:
                self._is_high = height > max(self._height / 4, self._least / 2)
            elif height > max(self._height / 2, self._least):
                self._is_high = True
                onsets.append(row)
            self._height = max(self._height, height) if self._is_high else self._height
        return onsets


def _time_of(row: int, stamps: Floats, rate: float) -> float:
    """Where stamps come in bursts, a row's own stamp would move its marker to another row."""
    first = max(row - int(rate), 0)
    return float(even_stamps(stamps[first : row + int(rate) + 1], rate)[row - first])


def _note_pauses(recording: Recording, rows: Array, stamps: Floats) -> None:
    spans = [stamps[row - 1 : row + 1] for row in rows.tolist()]
    recording.gaps = sorted(recording.gaps + [(float(before), float(after)) for before, after in spans])
    recording.events += [Event(float(after), GAP) for _, after in spans]
    if spans:
        recording.warnings.append(
            f"ActiView was paused {'once' if len(spans) == 1 else f'{len(spans)} times'}, first at "
            f"{spans[0][1] - recording.start:.1f} s. The file does not say for how long; trials across it are dropped."
        )
