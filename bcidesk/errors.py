"""The one exception that is meant for the user's eyes."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pydantic import ValidationError


class BcideskError(Exception):
    """A problem the user can put right. The message names the cause and the remedy."""


def explain_invalid(error: "ValidationError") -> str:
    """Pydantic's complaints as one line, without its links and type codes."""
    complaints = []
    for problem in error.errors():
        field = ".".join(str(part) for part in problem["loc"])
        reason = problem["msg"].removeprefix("Value error, ")
        complaints.append(f"{field}: {reason}" if field else reason)
    return "; ".join(complaints)
