"""XDF files from other recorders: one signal stream, and the markers of all the others."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from bcidesk.dsp.channels import describe_channels
from bcidesk.dsp.stream import StreamInfo
from bcidesk.markers import Event
from bcidesk.storage.event_names import marker_label
from bcidesk.storage.recording import Recording
from bcidesk.storage.xdf import decode, layout
from bcidesk.storage.xdf.samples import XdfSamples, read_texts
from bcidesk.storage.xdf.streams import Stream

_MARKER_TYPE = re.compile("marker|event|trigger|stim", re.IGNORECASE)


def foreign_recording(path: Path, signal: Stream, streams: list[Stream], mapping: Mapping[str, str]) -> Recording:
    samples = XdfSamples(path, signal)
    recording = Recording(path, _stream_info(signal), samples, 0.0, 0.0)
    if samples.clock.resets:
        recording.warnings.append(f"The clock of {signal.name} was reset while recording; its times are corrected.")
    for stream in streams:
        if stream is signal or not stream.starts or stream.name in (layout.DECODER_STREAM, layout.LOG_STREAM):
            continue
        if holds_markers(stream):
            markers = _numeric_markers(path, stream) if stream.width else _text_markers(path, stream)
            recording.events += [Event(time, marker_label(text, mapping)) for time, text in markers if text.strip()]
        else:
            recording.warnings.append(f"The stream {stream.name} is left out; the signals are those of {signal.name}.")
    return recording


def holds_markers(stream: Stream) -> bool:
    return not stream.width or bool(_MARKER_TYPE.search(stream.type)) or (not stream.rate and stream.channels == 1)


def _stream_info(signal: Stream) -> StreamInfo:
    whole = signal.type if signal.type.lower() in ("ecog", "meg", "emg", "eog", "ecg") else ""
    types = [kind or whole for kind in signal.channel_fields("type")]
    channels = describe_channels(signal.channel_fields("label"), types, signal.channel_fields("unit"))
    dtype, source_id = decode.value_dtype(signal).name, signal.header.findtext("source_id", "")
    simulated = "true" in (element.text for element in signal.header.iterfind("desc//simulated"))
    return StreamInfo(signal.name, signal.rate, channels, dtype, simulated, source_id)


def _text_markers(path: Path, stream: Stream) -> list[tuple[float, str]]:
    return [(time, "/".join(filter(None, texts))) for time, texts in read_texts(path, stream)]


def _numeric_markers(path: Path, stream: Stream) -> list[tuple[float, str]]:
    """Every sample of an irregular stream; of a regular one, each change to something other than zero."""
    samples = XdfSamples(path, stream)
    values, stamps = samples.read(0, len(samples))
    codes = values[:, 0]
    wanted = np.isfinite(codes)
    if stream.rate:
        wanted &= (codes != 0) & (codes != np.concatenate([[0], codes[:-1]]))
    texts = (np.format_float_positional(code, trim="-") for code in codes[wanted])
    return list(zip(stamps[wanted].tolist(), texts, strict=True))
