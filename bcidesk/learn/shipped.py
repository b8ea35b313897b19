"""What was measured of the shipped models after their files were fixed. Recordings name a file by its digest."""

from typing import NamedTuple


class Elsewhere(NamedTuple):
    """The accuracy on people of other laboratories than the one that a model was trained in."""

    accuracy: float
    people: int

    def describe(self) -> str:
        return f"{self.accuracy:.1%} for {self.people} people of other laboratories"


# By digest. docs/accuracy.md gives the method.
ELSEWHERE = {"5ca33d6b6f74e14c39e4d93980e7398f1a4d17a746b3f9af69b4d28f9844729f": Elsewhere(0.625, 8)}
