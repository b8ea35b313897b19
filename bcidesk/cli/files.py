"""Commands that inspect, replay and export files."""

from collections import Counter, defaultdict
from pathlib import Path
from typing import Annotated, Any

import typer

from bcidesk.cli import options
from bcidesk.cli.output import print_json, print_table, progress_bar, warn
from bcidesk.errors import BcideskError

app = typer.Typer()

File = Annotated[Path, typer.Argument(metavar="FILE", help="A recording.")]
_LABELS_LISTED = 30


@app.command()
@options.grouped()
def info(
    *,
    file: File,
    reading: options.FileOptions,
    json: options.Json = False,
) -> None:
    """Show a recording's rate, length, channels and markers, how it was read, and its problems."""
    from bcidesk.storage.reader import open_recording
    from bcidesk.storage.summary import summarise

    summary = summarise(open_recording(_one_recording(file), **reading.keywords()))
    if json:
        print_json(summary)
        return
    _print_facts(summary)
    _print_markers(summary["events"])
    for warning in summary["warnings"]:
        warn(_one_line(warning))


@app.command()
@options.grouped()
def replay(
    *,
    file: File,
    reading: options.FileOptions,
) -> None:
    """Open a recording in the console."""
    path = _one_recording(file)
    # The console remembers these for the file, and may next be started in another folder.
    given = reading.keywords()
    if reading.cap and Path(reading.cap).is_file():
        given["cap"] = str(Path(reading.cap).absolute())
    from bcidesk.console.app import open_console

    raise typer.Exit(open_console(replay=path, **given))


@app.command()
@options.grouped()
def export(
    *,
    files: options.Files,
    bids: Annotated[Path, typer.Option(metavar="DIR", help="The EEG-BIDS data set to make or add to.")],
    reading: options.FileOptions,
    json: options.Json = False,
) -> None:
    """Export recordings as EEG-BIDS, with events, channels, electrodes and ratings."""
    from bcidesk.analysis.study.export import export as export_files

    with progress_bar() as report:
        written, warnings = export_files(files, bids, reading.keywords(), report)
    for warning in warnings:
        warn(_one_line(warning))
    if json:
        print_json({"bids": bids, "files": written, "warnings": warnings})
    else:
        print(*written, sep="\n")


def _one_recording(path: Path) -> Path:
    from bcidesk.storage.reader import find_recordings

    first, *others = find_recordings([path])
    if others:
        raise BcideskError(f"{path} holds {len(others) + 1} recordings. Name one of them, such as {first}.")
    return first


def _print_facts(summary: dict[str, Any]) -> None:
    header, measured = summary["header"], summary["measured_rate"]
    facts = [
        ("File", summary["file"]),
        ("Subject", summary["subject"]),
        ("Session", summary["session"]),
        ("Recorded", header.get("created")),
        ("Paradigm", header.get("paradigm")),
        ("Model", (header.get("model") or {}).get("name")),
        ("Rate", f"{summary['rate']:g} Hz" + (f" (measured {measured:.2f} Hz)" if measured else "")),
        ("Length", f"{summary['duration']:.1f} s, {summary['samples']:,} samples"),
    ]
    by_type = defaultdict(list)
    for channel in sorted(summary["channels"], key=lambda channel: channel["type"] != "eeg"):
        by_type[channel["type"]].append(channel["name"])
    facts += [(f"{len(names)} {kind}", ", ".join(names)) for kind, names in by_type.items()]
    facts += [("" if place else "Reading", note) for place, note in enumerate(summary["reading"])]
    facts += [("Note", f"at {note['onset']:.1f} s: {note['text']}") for note in summary["notes"]]
    for name, value in facts:
        if value is not None:
            print(f"{name:<12} {_one_line(value)}")


def _print_markers(events: list[dict[str, Any]]) -> None:
    counts = Counter(event["label"] for event in events)
    firsts = {event["label"]: event["onset"] for event in reversed(events)}
    rows = [(_one_line(label)[:60], n, f"{firsts[label]:.2f}") for label, n in counts.most_common(_LABELS_LISTED)]
    print()
    if not rows:
        print("No markers.")
        return
    print_table(("Marker", "Count", "First (s)"), rows)
    if len(counts) > _LABELS_LISTED:
        print(f"And {len(counts) - _LABELS_LISTED} more; --json lists them all.")


def _one_line(value: object) -> str:
    """A file's text must not steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in str(value))
