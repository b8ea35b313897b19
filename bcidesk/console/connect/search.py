"""The search for LSL streams, as a background job."""

from bcidesk.progress import Report
from bcidesk.sources.discovery import find_streams


def search(report: Report) -> list[dict[str, object]]:
    """Plain values, so that the console need not load LSL to read them."""
    report(0.3, "Looking for streams…")
    return [stream._asdict() for stream in find_streams()]
