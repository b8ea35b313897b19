"""How long work tells where it is."""

from collections.abc import Callable

# Called with the fraction done and a few words.
Report = Callable[[float, str], None]


def silent(fraction: float, text: str) -> None:
    """For callers who do not want to know."""


def share(report: Report, start: float, stop: float) -> Report:
    """A report for the part of the work that lies between two fractions of the whole."""
    return lambda fraction, text: report(start + fraction * (stop - start), text)
