"""An LSL stream's description to a `StreamInfo`, and back."""

from functools import partial
from typing import Any

import numpy as np
import pylsl

from bcidesk.dsp.stream import MAX_CHANNELS, StreamInfo
from bcidesk.errors import BcideskError
from bcidesk.sources.discovery import FoundStream, lsl_text
from bcidesk.storage.interpretation.channels import as_declared
from bcidesk.storage.interpretation.writers import Description, describe_stream

_DTYPES = {
    pylsl.cf_float32: "float32",
    pylsl.cf_double64: "float64",
    pylsl.cf_int8: "int8",
    pylsl.cf_int16: "int16",
    pylsl.cf_int32: "int32",
    pylsl.cf_int64: "int64",
}
_TYPE_NAMES = {"trigger": "Trigger", "reference": "Reference", "misc": "Misc", "ecog": "ECoG"}


def is_signal(stream: Any) -> bool:
    return stream.nominal_srate() > 0 and stream.channel_format() in _DTYPES


def channel_field(stream: Any, field: str) -> list[str]:
    """One text for each channel, however many the description really lists."""
    values: list[str] = []
    node = stream.desc().child("channels").child("channel")
    while not node.empty() and len(values) < stream.channel_count():
        values.append(lsl_text(node.child_value, field))
        node = node.next_sibling("channel")
    return values + [""] * (stream.channel_count() - len(values))


def check_usable(stream: Any) -> None:
    name = lsl_text(stream.name)
    if not is_signal(stream):
        raise BcideskError(
            f"The LSL stream {name} carries markers, not a signal at a regular rate. "
            "Name the amplifier's stream as the source, and this one with --markers."
        )
    if stream.channel_count() > MAX_CHANNELS:
        raise BcideskError(f"{name} has {stream.channel_count()} channels; bcidesk takes {MAX_CHANNELS}.")


def describe(stream: Any) -> Description:
    simulated = stream.desc().child("bcidesk").child_value("simulated") == "true"
    found, dtype = FoundStream.of(stream), _DTYPES.get(stream.channel_format(), "object")
    bare = Description(found.name, found.rate, (), (), (), found.type, dtype, simulated, found.source_id)
    return describe_stream(bare, partial(channel_field, stream), dtype.startswith("int"))


def from_lsl(stream: Any) -> StreamInfo:
    return as_declared(describe(stream))


def to_lsl(info: StreamInfo) -> Any:
    formats = {dtype: code for code, dtype in _DTYPES.items()}
    code = formats.get(np.dtype(info.dtype).name, pylsl.cf_double64)
    stream = pylsl.StreamInfo(info.name, "EEG", len(info.channels), info.rate, code, info.source_id)
    channels = stream.desc().append_child("channels")
    for channel in info.channels:
        node = channels.append_child("channel")
        node.append_child_value("label", channel.name)
        node.append_child_value("type", _TYPE_NAMES.get(channel.type, channel.type.upper()))
        node.append_child_value("unit", channel.unit)
    stream.desc().append_child("bcidesk").append_child_value("simulated", str(info.simulated).lower())
    return stream
