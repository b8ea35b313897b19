"""What a recording holds, as plain values."""

from typing import Any

from bcidesk.storage.recording import Recording


def summarise(recording: Recording) -> dict[str, Any]:
    """Onsets and gaps are in seconds from the first sample."""
    info, start = recording.info, recording.start
    return {
        "file": str(recording.path),
        "subject": recording.subject,
        "session": recording.session,
        "simulated": info.simulated,
        "rate": info.rate,
        "measured_rate": recording.measured_rate,
        "samples": len(recording.samples),
        "duration": recording.end - start + 1 / info.rate,
        "channels": [{"name": channel.name, "type": channel.type, "unit": channel.unit} for channel in info.channels],
        "events": [{"onset": event.time - start, "label": event.label} for event in recording.events],
        "gaps": [{"start": first - start, "stop": last - start} for first, last in recording.gaps],
        "notes": [{"onset": note.time - start, "text": note.record.get("text")} for note in recording.log("note")],
        "reading": [note for note in info.notes if note not in recording.warnings],
        "header": recording.header,
        "warnings": recording.warnings,
    }
