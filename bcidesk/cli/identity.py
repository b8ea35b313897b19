"""Before a run: is this the right subject, the right session and their own model?"""

import sys
from pathlib import Path

import typer

from bcidesk.cli.output import warn
from bcidesk.errors import BcideskError


def identify(out: Path, subject: str, session: str | None) -> tuple[str, list[str]]:
    """The subject's ID as `out` already spells it, and any doubts. Says which session a returning subject is in."""
    from bcidesk.storage import names

    known = names.known_subject(out, subject)
    if known != subject.strip():
        print(f"{subject} is recorded as {known}, as before.", file=sys.stderr)
    if not session and (last := names.last_visit(out, known)):
        current = names.current_session(out, known)
        news = "goes on with" if current == last.session else f"was last here for session {last.session}, and begins"
        print(f"{known} {news} session {current}. --session chooses another.", file=sys.stderr)
    similar = names.similar_subject(out, known)
    return known, [f"{known} is a new subject, but {out} already holds {similar}."] if similar else []


def foreign_model(model: str | None, subject: str) -> list[str]:
    """A doubt, if the model was trained on one other person."""
    if model is None:
        return []
    from bcidesk.learn.provenance import owner
    from bcidesk.storage.model_file import load_model
    from bcidesk.storage.names import same_subject

    loaded = load_model(model)
    person = owner(loaded.card)
    if person is None or same_subject(person, subject):
        return []
    return [f"The model {loaded.name} was trained on {person}, not on {subject}. Its accuracy holds only for {person}."]


def confirm(doubts: list[str], yes: bool) -> None:
    """Asks at a terminal. A script has nobody to ask, so it is warned and goes on."""
    for doubt in doubts:
        warn(doubt)
    if doubts and not yes and sys.stdin and sys.stdin.isatty() and not typer.confirm("Record anyway?", err=True):
        raise BcideskError("Nothing was recorded.")
