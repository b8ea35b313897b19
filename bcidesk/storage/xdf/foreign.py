"""XDF files from other recorders: which stream is the signal, and which hold its markers."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from bcidesk.dsp.electrodes import position_of
from bcidesk.dsp.stream import BRAIN_TYPES, MAX_CHANNELS, MAX_RATE
from bcidesk.errors import BcideskError
from bcidesk.markers import Event
from bcidesk.storage.importers.tables.times import nominal_rate
from bcidesk.storage.interpretation.channels import as_declared
from bcidesk.storage.interpretation.evidence import UNIX_SECONDS
from bcidesk.storage.interpretation.markers import MarkerReading, is_marker_type, split_choice
from bcidesk.storage.interpretation.writers import Description, describe_stream
from bcidesk.storage.recording import Imported
from bcidesk.storage.text import some_of
from bcidesk.storage.xdf import decode, layout
from bcidesk.storage.xdf.clocks import unix_lead
from bcidesk.storage.xdf.samples import XdfSamples, read_texts
from bcidesk.storage.xdf.streams import Stream

# Slower streams that call themselves EEG are spectra or band powers.
_SLOWEST_EEG = 60.0
_SAMPLES_FOR_RATE = 20_000


def stream_names(streams: list[Stream]) -> dict[str, Stream]:
    """The streams by the names that choose them. Namesakes are `NAME#1`, `NAME#2`..."""
    total, seen, named = Counter(stream.name for stream in streams), Counter[str](), {}
    for stream in streams:
        seen[stream.name] += 1
        named[f"{stream.name}#{seen[stream.name]}" if total[stream.name] > 1 else stream.name] = stream
    return named


def choose_signal(path: Path, streams: list[Stream], wanted: str | None) -> Stream:
    named = stream_names(streams)
    if wanted:
        chosen = [stream for stream in _called(path, named, wanted) if stream.width]
        if not chosen:
            raise BcideskError(f"The stream {wanted} holds texts, not a signal. Take it as markers (--markers).")
        if sum(bool(stream.starts) for stream in chosen) > 1:
            alike = [name for name, stream in named.items() if any(stream is other for other in chosen)]
            raise BcideskError(f"Several streams of {path} are called {wanted}. Choose one of: {some_of(alike)}.")
    else:
        chosen = [s for s in streams if not holds_markers(s) and (s.rate or s.type.lower() in BRAIN_TYPES)]
    if not chosen:
        names = some_of(list(named))
        raise BcideskError(f"{path} holds no signal with a regular rate, only: {names}. Choose a file with EEG in it.")
    if not any(stream.starts for stream in chosen):
        raise BcideskError(
            f"{path} holds no samples of {chosen[0].name}. The recording ended before any arrived, "
            "or a firewall blocked them: check the stream and record again."
        )
    return max(chosen, key=_likeness_to_eeg)


def import_stream(
    path: Path,
    signal: Stream,
    streams: list[Stream],
    markers: Sequence[str] | None,
    mapping: Mapping[str, str],
    asked: bool,
) -> Imported:
    """`asked` says that the user chose the signal."""
    samples, source = XdfSamples(path, signal), _describe(signal)
    if not signal.rate:
        source = replace(source, rate=_measured_rate(path, signal, samples))
    imported, named = Imported.of(path, source, samples), stream_names(streams)
    warnings = imported.recording.warnings
    if not signal.rate:
        warnings.append(f"{signal.name} declares no rate; its time stamps give {source.rate:g} Hz.")
    if samples.clock.resets:
        warnings.append(f"The clock of {signal.name} was reset while recording; its times are corrected.")
    chosen = _marker_channels(path, named, markers)
    for name, stream in named.items():
        if stream is signal:
            imported.notes.append(f"The signal is the stream {name}.")
        elif name in chosen:
            reading = MarkerReading(_describe(stream), mapping, chosen[name])
            events = _markers(path, stream, reading)
            if events and samples.first_stamps[0] - events[0].time > UNIX_SECONDS[0]:
                events = _in_unix_time(name, events, signal, samples, warnings)
            imported.markers[f"the stream {name}"] = events
            warnings += reading.doubts
        elif stream.starts and holds_markers(stream) and stream.name != layout.LOG_STREAM:
            imported.notes.append(f"The marker stream {name} is left out.")
        elif stream.starts and stream.name not in (layout.DECODER_STREAM, layout.LOG_STREAM):
            remedy = "Choose it with --stream" + ("" if stream.rate else ", or with --markers")
            text = f"The stream {name} is left out; the signals are those of {signal.name}. {remedy}."
            (imported.notes if asked else warnings).append(text)
    return imported


def holds_markers(stream: Stream) -> bool:
    if not stream.width or is_marker_type(stream.type):
        return True
    return not stream.rate and (stream.channels == 1 or is_marker_type(stream.name))


def _called(path: Path, named: dict[str, Stream], wanted: str) -> list[Stream]:
    found = [named[wanted]] if wanted in named else [s for s in named.values() if s.name.strip() == wanted.strip()]
    if not found:
        raise BcideskError(f"{path} has no stream called {wanted}. It has: {some_of(list(named), 30)}.")
    return found


def _marker_channels(path: Path, named: dict[str, Stream], choices: Sequence[str] | None) -> dict[str, str]:
    """The marker streams to read, each with the channel that the user named, if any."""
    if choices is None:
        return {name: "" for name, s in named.items() if holds_markers(s) and s.name != layout.LOG_STREAM}
    chosen: dict[str, str] = {}
    for choice in choices:
        wanted, channel = split_choice(choice, [*named, *(stream.name for stream in named.values())])
        for stream in _called(path, named, wanted):
            if stream.rate and not holds_markers(stream) and not channel:
                raise BcideskError(
                    f"The stream {wanted} is a signal at a regular rate, not markers. Choose it with --stream or, "
                    f"if one of its channels holds codes, name that: --markers {wanted}:CHANNEL."
                )
            chosen |= {name: channel for name, other in named.items() if other is stream}
    return chosen


def _describe(stream: Stream) -> Description:
    simulated = "true" in (element.text for element in stream.header.iterfind("desc//simulated"))
    dtype = decode.value_dtype(stream).name if stream.width else "object"
    source_id = stream.header.findtext("source_id", "")
    bare = Description(
        stream.name, stream.rate, (), kind=stream.type, dtype=dtype, simulated=simulated, source_id=source_id
    )
    return describe_stream(bare, stream.channel_fields, stream.format.startswith("int"))


def _likeness_to_eeg(stream: Stream) -> tuple[bool, bool, bool, bool, int]:
    usable = bool(stream.starts) and stream.channels <= MAX_CHANNELS and stream.rate <= MAX_RATE
    channels = as_declared(replace(_describe(stream), rate=1.0)).channels if usable else ()
    placed = any(map(position_of, channels))
    cerebral = any(channel.type in BRAIN_TYPES for channel in channels)
    typed = stream.type.lower() in (*BRAIN_TYPES, "exg")
    return usable, cerebral and (typed or placed), cerebral and stream.rate >= _SLOWEST_EEG, placed, sum(stream.sizes)


def _measured_rate(path: Path, stream: Stream, samples: XdfSamples) -> float:
    stamps = samples.read(0, _SAMPLES_FOR_RATE).stamps
    try:
        return nominal_rate(stamps)
    except ValueError as error:
        raise BcideskError(f"Neither the header nor the stamps of {stream.name} in {path} tell its rate.") from error


def _in_unix_time(
    name: str, events: list[Event], signal: Stream, samples: XdfSamples, warnings: list[str]
) -> list[Event]:
    """Markers on LSL's clock, beside a signal that is not. As they were, if the file does not relate the two."""
    ends = samples.first_stamps + (np.asarray(signal.counts) - 1) * signal.period
    if not (found := unix_lead(signal.offsets, np.asarray(signal.starts), ends)):
        return events
    lead, doubt = found
    warnings.append(
        f"{signal.name} is stamped in Unix time, and {name} is on another clock, LSL's. They were aligned by the order "
        f"in which the file was written, so all markers may be off by {doubt:.2f} s plus the amplifier's delay. "
        "That is too rough for evoked responses."
    )
    return [Event(time + lead, label) for time, label in events]


def _markers(path: Path, stream: Stream, reading: MarkerReading) -> list[Event]:
    if not stream.width:
        texts = list(read_texts(path, stream))
        return reading((time for time, _ in texts), (sample for _, sample in texts))
    samples = XdfSamples(path, stream)
    values, stamps = samples.read(0, len(samples))
    # A line is idle nearly always, and two samples of that say as much as all.
    idle = np.asarray(~values.any(axis=1)) & bool(stream.rate)
    wanted = np.ones(len(values), bool)
    wanted[2:] = ~(idle[2:] & idle[1:-1] & idle[:-2])
    return reading(stamps[wanted].tolist(), values[wanted])
