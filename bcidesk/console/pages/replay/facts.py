"""A recording in words."""

from collections import Counter

from bcidesk.console.pages.replay.moments import clock_text
from bcidesk.storage.recording import Recording
from bcidesk.storage.xdf.extras import extra_streams


def headline(recording: Recording) -> str:
    info = recording.info
    parts = ["simulated" if info.simulated else "", f"{len(info.channels)} channels", f"{info.rate:g} Hz"]
    return " · ".join(filter(None, parts))


def file_warnings(recording: Recording) -> list[str]:
    """That it is simulated stands in the headline. Options of the command line become the page's own button."""
    warnings = dict.fromkeys(recording.warnings[recording.info.simulated :])
    return [in_console_words(warning) for warning in warnings]


def in_console_words(text: str) -> str:
    for option in ("--cap", "--rate", "--events", "--roles", "--stream", "--markers", "--unit"):
        text = text.replace(option, "“Import settings…”")
    return text


def details(recording: Recording) -> str:
    header, types = recording.header, Counter(channel.type for channel in recording.info.channels)
    facts = {
        "Folder": recording.path.parent,
        "Subject": recording.subject,
        "Session": recording.session,
        "Recorded": header.get("created"),
        "Paradigm": header.get("paradigm"),
        "Model": (header.get("model") or {}).get("name"),
        "Length": f"{clock_text(recording.end - recording.start)}, {len(recording.samples):,} samples",
        "Measured rate": f"{recording.measured_rate:.2f} Hz" if recording.measured_rate else None,
        "Channels": ", ".join(f"{count} {kind}" for kind, count in types.items()),
        "Further streams": ", ".join(stream.name for stream in extra_streams(recording)) or None,
    }
    lines = [f"{name}: {value}" for name, value in facts.items() if value is not None]
    settings = [f"{name}: {value}" for name, value in (header.get("settings") or {}).items()]
    warnings = [f"⚠ {warning}" for warning in file_warnings(recording)]
    return "\n\n".join(filter(None, [*warnings, "\n".join(lines), *recording.info.notes, "\n".join(settings)]))
