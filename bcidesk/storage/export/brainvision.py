"""Writes BrainVision files a few seconds at a time, so that a recording of any length can be exported."""

from collections.abc import Sequence
from pathlib import Path

from bcidesk.dsp.stream import UNIT_SCALES, Channel
from bcidesk.progress import Report
from bcidesk.storage.export.annotations import Annotation
from bcidesk.storage.recording import SIMULATED_NOTE, Recording


def write_brainvision(
    recording: Recording, names: Sequence[str], annotations: Sequence[Annotation], header: Path, report: Report
) -> None:
    """32-bit floats, in microvolts for electric channels, beside the `header` file."""
    data, markers = header.with_suffix(".eeg"), header.with_suffix(".vmrk")
    origin = f"; {SIMULATED_NOTE}" if recording.info.simulated else ""
    common = [origin, "[Common Infos]", "Codepage=UTF-8", f"DataFile={data.name}"]
    _write_lines(header, "Header File Version", [*common, f"MarkerFile={markers.name}", *_layout(recording, names)])
    entries = [
        f"Mk{number}=Comment,{_escaped(note.label)},{note.sample + 1},{max(note.length, 1)},0"
        for number, note in enumerate(annotations, 1)
    ]
    _write_lines(markers, "Marker File, Version", [*common, "", "[Marker Infos]", *entries])
    with data.open("wb") as file:
        for samples, _ in recording.chunks(report=report, doing=f"Exporting {recording.path.name}"):
            file.write(recording.info.to_microvolts(samples).astype("<f4").tobytes())


def _layout(recording: Recording, names: Sequence[str]) -> list[str]:
    channels = zip(names, recording.info.channels, strict=True)
    return [
        "DataFormat=BINARY",
        "DataOrientation=MULTIPLEXED",
        f"NumberOfChannels={len(names)}",
        f"SamplingInterval={1e6 / recording.info.rate!r}",
        *("", "[Binary Infos]", "BinaryFormat=IEEE_FLOAT_32", "", "[Channel Infos]"),
        *(f"Ch{n}={_escaped(name)},,1,{_unit(channel)}" for n, (name, channel) in enumerate(channels, 1)),
    ]


def _unit(channel: Channel) -> str:
    electric = channel.unit in UNIT_SCALES and channel.unit.endswith("volts") and channel.type != "trigger"
    return "µV" if electric else "n/a"


def _escaped(text: str) -> str:
    return text.replace(",", r"\1")


def _write_lines(path: Path, title: str, lines: list[str]) -> None:
    path.write_text("\n".join([f"Brain Vision Data Exchange {title} 1.0", *lines, ""]), encoding="utf-8")
