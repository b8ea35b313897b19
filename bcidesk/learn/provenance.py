"""Whose recordings trained a model, as its card tells it."""

import re
from typing import NamedTuple

from bcidesk.learn.model import Card

_ONE_SUBJECT = re.compile(r" recordings? of subject (.+)$")


class Origin(NamedTuple):
    """One training recording. `date` is YYYY-MM-DD. What the file does not say is empty."""

    file: str
    subject: str
    session: str
    date: str


def origins(card: Card) -> list[Origin]:
    """Empty for a card that does not list them, as those of format 1."""
    try:
        return [Origin(*(str(row[key]) for key in Origin._fields)) for row in card.details["origins"]]
    except (KeyError, TypeError):
        return []


def subjects(card: Card) -> list[str]:
    """The named people whose recordings trained it."""
    if listed := origins(card):
        return list(dict.fromkeys(origin.subject for origin in listed if origin.subject))
    return [found[1]] if (found := _ONE_SUBJECT.search(card.training_data)) else []


def owner(card: Card) -> str | None:
    """Whose personal model it is. None if it was trained on several people, or on nobody known."""
    names = subjects(card)
    return names[0] if len({name.casefold() for name in names}) == 1 else None


def recorded_on(card: Card) -> str:
    """The day of the latest training recording, or ''."""
    return max((origin.date for origin in origins(card)), default="")
