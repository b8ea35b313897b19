"""From files to a saved report."""

import importlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bcidesk.analysis.data.recordings import open_all
from bcidesk.analysis.reports.destination import check_destination, save_report
from bcidesk.analysis.reports.document import render
from bcidesk.analysis.reports.kinds import KINDS, ReportOptions, Written
from bcidesk.analysis.reports.page import Page, Section, Table
from bcidesk.errors import BcideskError
from bcidesk.progress import Report, share, silent
from bcidesk.storage.recording import Recording

_DEFAULTS = ReportOptions()
_FLAGS = {"parameters": "band, --window or --reject"}


def make_report(
    kind: str | None, paths: Sequence[Path], out: Path, options: ReportOptions = _DEFAULTS, report: Report = silent
) -> Written:
    """A kind's module has `build(recordings, options, report) -> Page`. None takes what suits the files."""
    _check(kind or "recording", options)
    check_destination(out)
    recordings = open_all(paths, options, share(report, 0, 0.05), every_run=kind == "recording")
    kind = kind or _suitable_kind(recordings)
    page = importlib.import_module(f"{__package__}.pages.{kind}").build(recordings, options, share(report, 0.05, 0.95))
    page = _with_sources(page, recordings)
    report(0.95, "Drawing the figures")
    save_report(render(page), out)
    return Written(out, kind, page.conclusion, page.findings, page.cautions, page.simulated, page.numbers)


def _check(kind: str, options: ReportOptions) -> None:
    if kind not in KINDS:
        raise BcideskError(f"There is no report called {kind!r}. Choose from {', '.join(KINDS)}.")
    for name in {name for other in KINDS.values() for name in other.options} - {*KINDS[kind].options}:
        if getattr(options, name) != getattr(_DEFAULTS, name):
            raise BcideskError(f"The {kind} report has no use for --{_FLAGS.get(name, name)}. Leave it out.")


def _suitable_kind(recordings: Sequence[Recording]) -> str:
    labels = {event.label for recording in recordings for event in recording.events}
    return "loc" if labels >= {"block/normal", "block/loc"} else "recording"


def _with_sources(page: Page, recordings: Sequence[Recording]) -> Page:
    columns = {"File": "", "Subject": "", "Session": "", "Minutes": ".1f", "Rate (Hz)": "g", "Simulated": ""}
    rows = [
        (r.path.name, r.subject, r.session, (r.end - r.start) / 60, r.info.rate, r.info.simulated) for r in recordings
    ]
    sources = Section("Files", [Table("Recordings", columns, rows, folded=len(rows) > 12)])
    simulated = sum(recording.info.simulated for recording in recordings)
    cautions = list(dict.fromkeys(page.cautions))
    if simulated:
        which = "The data are" if simulated == len(recordings) else f"{simulated} of {len(recordings)} recordings are"
        cautions.insert(0, f"{which} simulated, and say nothing about a real brain.")
    return replace(page, sections=[*page.sections, sources], cautions=cautions, simulated=bool(simulated))
