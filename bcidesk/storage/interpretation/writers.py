"""What a source says about itself, and what is known about the programs that say it wrongly or not at all."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from bcidesk.arrays import Array
from bcidesk.dsp.channels import is_electric_unit
from bcidesk.dsp.stream import Position
from bcidesk.storage.interpretation.evidence import counts

UNICORN_RATE = 250.0
UNICORN_CHANNELS = (
    *("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"),
    *(f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"),
    *("Battery", "Counter", "Validation"),
)
OPENVIBE_ID = re.compile(r"\(0x[0-9a-f]{1,8}, ?0x[0-9a-f]{1,8}\)", re.IGNORECASE)

_BY_NAME = {
    "Brain Products' connector": r"actichamp|liveamp|brainamp",
    "OpenViBE": r"openvibe",
    "EmotivPRO": r"emotiv",
    "OpenBCI's GUI": r"obci_",
}
_WHOLE_STREAM_TYPES = ("ecog", "meg", "emg", "eog", "ecg")
_NOT_EEG = re.compile(r"gaze|eye|pupil|acc|gyro|imu|motion|mocap|ppg|gsr|eda|resp|audio|fft|spectr|band|quality|imped")


@dataclass(frozen=True)
class Description:
    """`types` and `units` are in the source's own words, and empty where it says nothing.

    `factors` turn counts into microvolts. With `settled`, a known writer vouches for the labels, and the samples
    are not asked which channels are EEG.
    """

    name: str
    rate: float
    labels: Sequence[str]
    types: Sequence[str] = ()
    units: Sequence[str] = ()
    kind: str = ""
    dtype: str = "float32"
    simulated: bool = False
    source_id: str = ""
    factors: Sequence[float] = ()
    positions: Sequence[Position | None] = ()
    writer: str = ""
    settled: bool = False


def describe_stream(bare: Description, field: Callable[[str], list[str]], whole_numbers: bool) -> Description:
    """An LSL stream, live or in an XDF file. `field` gives one entry of each channel's description."""
    labels = _either(field, "label", "name")
    kind = bare.kind.lower()
    implied = kind if kind in _WHOLE_STREAM_TYPES else "misc" if _NOT_EEG.match(kind) else ""
    types, units = [stated or implied for stated in field("type")], field("unit")
    # A stream of floats that claims microvolts has been scaled already.
    factors = [
        _factor(text) if whole_numbers or not is_electric_unit(unit) else 0.0
        for text, unit in zip(_either(field, "scalingfactor", "scaling_factor"), units, strict=True)
    ]
    units = ["microvolts" if factor else unit for factor, unit in zip(factors, units, strict=True)]
    scaled = [factor or 1.0 for factor in factors] if any(factor not in (0, 1) for factor in factors) else []
    return replace(bare, labels=labels, types=types, units=units, factors=scaled)


def recognise(source: Description, samples: Array | None) -> Description:
    """With its writer named, and what that writer leaves out filled in."""
    if source.writer:
        return source
    if source.rate == UNICORN_RATE and (placed := unicorn_labels(source.labels, source.name)):
        return replace(source, labels=placed, writer="Unicorn", settled=True)
    if _is_unicorn(source, samples):
        labels = UNICORN_CHANNELS[: len(source.labels)]
        units = ["microvolts" if index < 8 else "" for index in range(len(labels))]
        return replace(source, labels=labels, types=(), units=units, writer="Unicorn", settled=True)
    if OPENVIBE_ID.fullmatch(source.source_id):
        return replace(source, writer="OpenViBE")
    if source.kind and "Trig1" in source.labels:
        return replace(source, writer="BioSemi's connector")
    if {"counter", "interpolated"} <= {label.lower().removeprefix("eeg.") for label in source.labels}:
        return replace(source, writer="Emotiv")
    named = (writer for writer, pattern in _BY_NAME.items() if re.match(pattern, source.name, re.IGNORECASE))
    # Only a stream has a type. A file's name says nothing sure about its writer.
    return replace(source, writer=next(named, "") if source.kind else "")


def is_unicorn_name(name: str) -> bool:
    """What its recorder calls a file."""
    return re.match(r"unicorn(raw(data)?)?recorder", name, re.IGNORECASE) is not None


def unicorn_labels(labels: Sequence[str], name: str) -> list[str]:
    """With the places of `EEG 1` to `EEG 8`, if the file's name or the other labels show a Unicorn; else empty."""
    words = [re.sub(r"[\s_]", "", label.lower()) for label in labels]
    places = {f"eeg{number}": place for number, place in enumerate(UNICORN_CHANNELS[:8], 1)}
    told = is_unicorn_name(name) or {"validationindicator", "batterylevel"} & {*words} or {"cnt", "valid"} <= {*words}
    if not told or sorted(word for word in words if word.startswith("eeg")) != list(places):
        return []
    return [places.get(word, label) for word, label in zip(words, labels, strict=True)]


def has_unicorn_layout(samples: Array) -> bool:
    """The battery's percentage, and then the counter."""
    if samples.shape[1] < 16 or not counts(samples[:, 15]):
        return False
    return bool(((samples[:, 14] >= 0) & (samples[:, 14] <= 100)).all())


def reports_return_to_zero(marker_stream: str) -> bool:
    """These send every change of their trigger lines, so their 0 only ends a pulse."""
    return re.match(r"actichamp|liveamp|brainamp|openvibe", marker_stream, re.IGNORECASE) is not None


def _is_unicorn(source: Description, samples: Array | None) -> bool:
    unnamed = all(re.fullmatch(r"(ch|channel|eeg)?[\s_]*\d*", label.lower()) for label in source.labels[:8])
    if source.rate != UNICORN_RATE or len(source.labels) not in (8, 16, 17) or not unnamed:
        return False
    if re.match(r"un-\d|unicorn", source.name, re.IGNORECASE) and source.kind:
        return True
    if len(source.labels) == 17 and source.kind == "Data":
        return True
    return samples is not None and has_unicorn_layout(samples)


def _either(field: Callable[[str], list[str]], first: str, second: str) -> list[str]:
    return [one or other for one, other in zip(field(first), field(second), strict=True)]


def _factor(text: str) -> float:
    """Zero if there is none."""
    number = re.match(r"\s*(\d*\.?\d+(?:e[+-]?\d\d?)?)", text.lower().replace(",", "."))
    return float(number[1]) if number else 0.0
