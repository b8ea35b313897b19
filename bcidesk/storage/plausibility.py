"""Checks on what a file claims: its units, its electrodes and the times of its markers."""

from dataclasses import replace

import numpy as np

from bcidesk.dsp.electrodes import position_of
from bcidesk.dsp.stream import UNIT_SCALES
from bcidesk.storage.caps import needs_cap
from bcidesk.storage.recording import Recording

# The spread of an EEG channel within a second, in µV. Bad contacts and dry electrodes stay inside this range too.
PLAUSIBLE_MICROVOLTS = (0.1, 5000.0)
# Where a millionfold correction must land to be believed.
_TYPICAL = (0.5, 1000.0)
_ELECTRIC = ("eeg", "ecog", "eog", "emg", "ecg", "reference")
_NAMES_LISTED = 12


def check_amplitude(recording: Recording, correct: bool) -> None:
    """Volts and microvolts are too far apart to be confused, so with `correct` that one mistake is put right."""
    amplitude = _typical_amplitude(recording)
    if amplitude is None or PLAUSIBLE_MICROVOLTS[0] <= amplitude <= PLAUSIBLE_MICROVOLTS[1]:
        return
    claimed = recording.info.channels[recording.info.indices("eeg")[0]].unit
    actual = {"volts": "microvolts", "microvolts": "volts"}.get(claimed)
    if correct and actual and _TYPICAL[0] <= amplitude * UNIT_SCALES[actual] / UNIT_SCALES[claimed] <= _TYPICAL[1]:
        channels = (
            replace(c, unit=actual) if c.unit == claimed and c.type in _ELECTRIC else c for c in recording.info.channels
        )
        recording.info = replace(recording.info, channels=tuple(channels))
        recording.warnings.append(f"The values make sense as EEG only in {actual}, not {claimed}, and were read so.")
    else:
        recording.warnings.append(
            f"The EEG varies by about {amplitude:.2g} µV, which is not plausible. Check its unit and the electrodes."
        )


def check_electrodes(recording: Recording) -> None:
    unplaced = [c.name for c in recording.info.channels if c.type == "eeg" and position_of(c) is None]
    if needs_cap(recording.info):
        recording.warnings.append("The channels have BioSemi's input names (A1, A2...). Choose a cap (--cap).")
    elif unplaced:
        more = f" and {len(unplaced) - _NAMES_LISTED} more" if len(unplaced) > _NAMES_LISTED else ""
        recording.warnings.append(
            f"Not recognised as electrodes, so missing from scalp maps: {', '.join(unplaced[:_NAMES_LISTED])}{more}. "
            "A cap file (--cap) can name or place them."
        )


def check_markers(recording: Recording) -> None:
    """A marker stream on another clock puts all its markers far from the samples."""
    margin = 10.0
    outside = sum(not recording.start - margin <= event.time <= recording.end + margin for event in recording.events)
    if outside:
        recording.warnings.append(
            f"{outside} of {len(recording.events)} markers lie well outside the samples. "
            "They may be on another clock, or the samples may be incomplete."
        )


def _typical_amplitude(recording: Recording) -> float | None:
    """The median over channels and three moments; None if there is no EEG, or it is flat."""
    eeg, length, total = recording.info.indices("eeg"), max(int(recording.info.rate), 16), len(recording.samples)
    starts = {max(total - length, 0) * quarter // 4 for quarter in (1, 2, 3)}
    with np.errstate(all="ignore"):
        seconds = (recording.info.to_microvolts(recording.samples.read(at, at + length).samples) for at in starts)
        spreads = np.concatenate([second[:, eeg].std(axis=0) for second in seconds])
    spreads = spreads[np.isfinite(spreads) & (spreads > 0)]
    return float(np.median(spreads)) if len(spreads) else None
