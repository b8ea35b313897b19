"""From what a source says, and what its samples show, to its channels' names, types and units.

The user's word counts most, then a known writer's habits, a telling label, the samples and the declared type.
Each conclusion becomes a note, and one that may be wrong a doubt, which names the option that overrules it.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.dsp.channels import NO_UNIT, describe_channels, is_electric_unit, is_vague_type, standard_unit
from bcidesk.dsp.electrodes import could_be_electrode, position_of
from bcidesk.dsp.stream import ELECTRIC_TYPES, UNIT_SCALES, Channel, ChannelType, StreamInfo
from bcidesk.errors import BcideskError
from bcidesk.storage.interpretation import evidence
from bcidesk.storage.interpretation.cap_file import LARGEST_FILE
from bcidesk.storage.interpretation.caps import CAPS, apply_cap, needs_cap
from bcidesk.storage.interpretation.writers import Description, recognise
from bcidesk.storage.text import encoding_doubt, read_bytes, some_of

_REASONS = {
    "counter": "rising like a counter or a clock",
    "codes": "holding a few whole numbers, which are read as trigger codes",
    "flat": "never changing",
    "slow": "changing too seldom",
    "faint": "varying far less than the electrodes",
    "unknown": "bearing no electrode's name, where others do",
}
_COUNT_WORTH = re.compile(r"\s*(\d*[.,]?\d+(?:e[+-]?\d\d?)?)?\s*(\D+)", re.IGNORECASE)


@dataclass(frozen=True)
class Choices:
    """What the user says, whatever the source does."""

    cap: str | None = None
    roles: Mapping[str, ChannelType] = field(default_factory=dict)
    unit: str | None = None


class Interpretation(NamedTuple):
    """Samples must be multiplied by the `gains`, if there are any, to be in the units of `info`."""

    info: StreamInfo
    gains: Floats | None


def as_declared(source: Description) -> StreamInfo:
    """By labels, types and units alone."""
    types = list(source.types) or [""] * len(source.labels)
    # Beside EEG, ExG stands for the extra inputs. Alone, it is the EEG.
    if not any(kind.lower() == "eeg" for kind in types):
        types = ["" if kind.lower() == "exg" else kind for kind in types]
    channels = describe_channels(source.labels, types, source.units)
    if source.positions:
        channels = tuple(map(_placed, channels, source.positions))
    return StreamInfo(source.name, source.rate, channels, source.dtype, source.simulated, source.source_id)


def needs_samples(source: Description, choices: Choices) -> bool:
    """Whether the description leaves open which channels are EEG, or in what unit."""
    source = recognise(source, None)
    lacks_unit = not choices.unit and _without_unit(source, as_declared(source), ("eeg",))
    return bool(lacks_unit or unplaced_channels(source))


def unplaced_channels(source: Description) -> list[int]:
    """Those that pass for EEG with nothing to show for it."""
    return _unplaced(source, as_declared(source))


def interpret(source: Description, choices: Choices, samples: Array | None) -> Interpretation:
    """`samples` are some of the source's, as it sends them, or None if there are none yet."""
    source = recognise(source, samples)
    declared = as_declared(source)
    findings = _find_impostors(source, declared, samples)
    channels = (_demoted(c, findings[i]) if i in findings else c for i, c in enumerate(declared.channels))
    info = apply_cap(replace(declared, channels=tuple(channels)), choices.cap, choices.roles)
    notes = [f"Recognised as written by {source.writer}."] if source.writer else []
    notes += _describe_labels(source, declared, info)
    doubts = _describe_findings(findings, info, choices) + _cap_doubts(choices.cap)

    gains = np.array(source.factors) if source.factors else None
    if choices.unit:
        info, gains = in_unit(info, choices.unit)
        notes.append(f"The values are read in {choices.unit}, as you said.")
    elif gains is not None:
        notes.append(f"The counts are multiplied by the stream's scaling factor, {gains[0]:g} µV.")
    if gains is not None:
        info = replace(info, dtype=np.promote_types(info.dtype, np.float32).name)
        samples = None if samples is None else samples * gains
    if not choices.unit:
        info = _settle_unit(source, info, samples, notes, doubts)
    if samples is not None and (doubt := evidence.amplitude_doubt(info, samples)):
        doubts.append(doubt)
    return Interpretation(replace(info, notes=(*notes, *doubts), doubts=tuple(doubts)), gains)


def in_unit(info: StreamInfo, unit: str) -> Interpretation:
    """The electric channels in a unit such as `mV`, or in counts that are each worth, say, `0.02235uV`."""
    found = _COUNT_WORTH.fullmatch(unit)
    worth = float((found[1] or "1").replace(",", ".")) if found else 0.0
    if not found or not worth or not is_electric_unit(found[2]):
        raise BcideskError(f"{unit!r} is no unit of EEG. Use V, mV, uV or nV, or what one count is worth: 0.02235uV.")
    electric = info.indices(*ELECTRIC_TYPES)
    gains = np.where(np.isin(np.arange(len(info.channels)), electric), worth, 1.0)
    return Interpretation(_with_unit(info, electric, standard_unit(found[2])), None if worth == 1 else gains)


def _placed(channel: Channel, position: tuple[float, float, float] | None) -> Channel:
    """Only an electrode without a standard name takes its position from the source."""
    return replace(channel, position=position) if channel.type == "eeg" and not position_of(channel) else channel


def _unplaced(source: Description, info: StreamInfo) -> list[int]:
    if source.settled or needs_cap(info):
        return []
    return [index for index in info.indices("eeg") if position_of(info.channels[index]) is None]


def _find_impostors(source: Description, info: StreamInfo, samples: Array | None) -> dict[int, str]:
    """The channels that would pass for EEG and are not, each with its key of `_REASONS`."""
    unplaced, eeg, findings = _unplaced(source, info), info.indices("eeg"), dict[int, str]()
    if len(eeg) - len(unplaced) >= 2:
        untyped = (index for index in unplaced if not source.types or is_vague_type(source.types[index]))
        findings = {index: "unknown" for index in untyped if not could_be_electrode(info.names[index])}
    if unplaced and samples is not None:
        findings.update(evidence.judge_channels(samples, unplaced, eeg))
    return findings


def _demoted(channel: Channel, finding: str) -> Channel:
    unit = NO_UNIT if finding in ("counter", "codes") else channel.unit
    return replace(channel, type="trigger" if finding == "codes" else "misc", unit=unit)


def _describe_labels(source: Description, declared: StreamInfo, info: StreamInfo) -> list[str]:
    stated = [kind.lower() for kind in source.types] or [""] * len(info.channels)
    told = [
        final.name
        for kind, channel, final in zip(stated, declared.channels, info.channels, strict=True)
        if (kind == "eeg" or is_vague_type(kind)) and "eeg" != channel.type == final.type
    ]
    return [f"Not EEG, by their names or units: {some_of(told)}."] if told else []


def _describe_findings(findings: dict[int, str], info: StreamInfo, choices: Choices) -> list[str]:
    answered, doubts = {name.lower() for name in choices.roles}, []
    for finding, reason in _REASONS.items():
        channels = (info.channels[index] for index, found in findings.items() if found == finding)
        if names := [c.name for c in channels if c.type in ("misc", "trigger") and c.name.lower() not in answered]:
            doubts.append(
                f"Not taken for EEG, for {reason}: {some_of(names)}. "
                f"If that is wrong, give a role (--roles), such as {names[0]}=eeg"
                + (f", or {names[0]}=trigger if codes will come." if finding == "flat" else ".")
            )
    return doubts


def _cap_doubts(cap: str | None) -> list[str]:
    if not cap or cap.lower() in CAPS:
        return []
    doubt = encoding_doubt(read_bytes(Path(cap), LARGEST_FILE), f"The cap file {Path(cap).name}")
    return [doubt] if doubt else []


def _without_unit(source: Description, info: StreamInfo, types: Sequence[str]) -> list[int]:
    return [index for index in info.indices(*types) if not source.units or not is_electric_unit(source.units[index])]


def _with_unit(info: StreamInfo, indices: Sequence[int], unit: str) -> StreamInfo:
    chosen = set(indices)
    return replace(
        info, channels=tuple(replace(c, unit=unit) if i in chosen else c for i, c in enumerate(info.channels))
    )


def _settle_unit(
    source: Description, info: StreamInfo, samples: Array | None, notes: list[str], doubts: list[str]
) -> StreamInfo:
    """No unit means microvolts. Volts and microvolts are too far apart to be confused, so that mistake is mended."""
    unstated = _without_unit(source, info, ELECTRIC_TYPES)
    info = _with_unit(info, unstated, "microvolts")
    if not (eeg := info.indices("eeg")):
        return info
    claimed = info.channels[eeg[0]].unit
    actual = {"volts": "microvolts", "microvolts": "volts"}.get(claimed)
    spread = None if samples is None else evidence.typical_spread(info, samples)
    low, high = evidence.TYPICAL_MICROVOLTS
    if spread and actual and low <= spread * UNIT_SCALES[actual] / UNIT_SCALES[claimed] <= high:
        doubts.append(
            f"The values make sense as EEG only in {actual}, not {claimed}, and were read so. "
            "If that is wrong, give the unit (--unit)."
        )
        return _with_unit(info, [i for i in info.indices(*ELECTRIC_TYPES) if info.channels[i].unit == claimed], actual)
    if eeg[0] in unstated:
        stated = source.units[eeg[0]].strip()[:20] if source.units else ""
        if stated and source.writer != "OpenViBE":
            doubts.append(f"The unit {stated!r} is unknown, and is read as microvolts. Or give the unit (--unit).")
        else:
            notes.append("No unit is stated, so the values are read as microvolts.")
    return info
