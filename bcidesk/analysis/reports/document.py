"""A page as one HTML file that needs nothing else, with its tables inside as CSV."""

import base64
import csv
import io
import re
import uuid
from datetime import datetime
from pathlib import Path
from typing import Any

import jinja2

from bcidesk import __version__
from bcidesk.analysis.reports.figures import to_svg
from bcidesk.analysis.reports.page import Figure, Page, Part, Table, is_missing, shown
from bcidesk.errors import BcideskError
from bcidesk.folders import resource

_SIGNATURE = b'<meta name="generator" content="bcidesk'
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
# Some spreadsheets split at these, whatever the quotes say.
_FORMULA_AFTER_BREAK = re.compile(r"(?<=[;\t\r\n])(?=[=+\-@])")


def check_destination(path: Path) -> None:
    """Only an earlier report may be replaced."""
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise BcideskError(f"A report is an HTML file, and {path} is not. Give a name such as report.html.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _draft(path, b"").unlink()
        if path.exists() and path.stat().st_size:
            with path.open("rb") as file:
                if _SIGNATURE not in file.read(400):
                    raise BcideskError(f"{path} exists and is not a bcidesk report. Choose another name.")
    except OSError as error:
        raise _unwritable(path, error) from error


def save_page(page: Page, path: Path) -> None:
    content = render(page).encode("utf-8", "replace")
    check_destination(path)
    try:
        _draft(path, content).replace(path)
    except OSError as error:
        raise _unwritable(path, error) from error


def _draft(path: Path, content: bytes) -> Path:
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(content)
    except OSError:
        draft.unlink(missing_ok=True)
        raise
    return draft


def _unwritable(path: Path, error: OSError) -> BcideskError:
    return BcideskError(f"{path} cannot be written: {error.strerror}. Choose another folder.")


def render(page: Page) -> str:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    template = environment.from_string(resource("templates", "report.html").read_text(encoding="utf-8"))
    sections = [
        (section.title, [_prepared(part, page.simulated) for part in parts])
        for section in page.sections
        if (parts := [part for part in section.parts if (part.rows if isinstance(part, Table) else part)])
    ]
    return template.render(page=page, sections=sections, version=__version__, made=f"{datetime.now():%Y-%m-%d %H:%M}")


def _prepared(part: Part, simulated: bool) -> dict[str, Any]:
    if isinstance(part, str):
        return {"kind": "text", "text": part}
    caption = {"title": part.title + " (simulated)" * simulated, "note": part.note}
    if isinstance(part, Figure):
        return caption | {"kind": "figure", "address": _embedded("image/svg+xml", to_svg(part, simulated))}
    forms = part.columns.values()
    return caption | {
        "kind": "table",
        "folded": part.folded,
        "headings": [(heading, bool(form)) for heading, form in part.columns.items()],
        "rows": [[(shown(cell, form), bool(form)) for cell, form in zip(row, forms, strict=True)] for row in part.rows],
        "address": _embedded("text/csv", to_csv(part, simulated)),
        "name": re.sub(r"[^a-z0-9]+", "-", caption["title"].lower()).strip("-") + ".csv",
    }


def _embedded(kind: str, text: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(text.encode('utf-8', 'replace')).decode()}"


def to_csv(table: Table, simulated: bool) -> str:
    """With a byte order mark, by which Excel knows UTF-8."""
    text = io.StringIO()
    lines = [[*table.columns] + ["Data"] * simulated] + [[*row] + ["simulated"] * simulated for row in table.rows]
    csv.writer(text).writerows(map(_csv_cell, line) for line in lines)
    return f"\ufeff{text.getvalue()}"


def _csv_cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from taking text for a formula."""
    if isinstance(value, str):
        return "'" * bool(_FORMULA.match(value)) + _FORMULA_AFTER_BREAK.sub("'", value)
    return "" if is_missing(value) else value
