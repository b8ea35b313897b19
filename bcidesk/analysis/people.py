"""Which recordings belong to one person."""

from collections.abc import Iterable

from bcidesk.storage.names import same_subject
from bcidesk.storage.recording import Recording


def by_person(recordings: Iterable[Recording], unnamed_apart: bool = False) -> dict[str, list[Recording]]:
    """By the subject's ID, whatever its capitals. People and their recordings keep the order in which they came.

    Files that name nobody are taken as one person, under the empty name, or with `unnamed_apart` each as a person of
    its own, under its path.
    """
    people: dict[str, list[Recording]] = {}
    for recording in recordings:
        name = recording.subject or (str(recording.path) if unnamed_apart else "")
        known = next((other for other in people if recording.subject and same_subject(other, name)), name)
        people.setdefault(known, []).append(recording)
    return people
