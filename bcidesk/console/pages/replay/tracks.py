"""A decoder's results and the subject's screen, held compactly and looked up by time."""

import bisect
import json
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.learn.results import Decision, Evidence, Logged, Output, Record


@dataclass(frozen=True, eq=False)
class Results:
    """The continuous output is `probabilities` (outputs, classes) at `times`."""

    decisions: list[Decision] = field(default_factory=list)
    classes: tuple[str, ...] = ()
    times: Floats = field(default_factory=lambda: np.empty(0))
    probabilities: Floats = field(default_factory=lambda: np.empty(0))
    evidence: list[Evidence] = field(default_factory=list)
    achieved: list[Logged] = field(default_factory=list)

    def decided(self, after: float, until: float) -> list[Decision | Logged]:
        # A dropped trial may have no end, and NaN never wins in max.
        decisions = [decision for decision in self.decisions if after < max(decision.time, decision.end) <= until]
        return [*decisions, *(entry for entry in self.achieved if after < entry.time <= until)]

    def gathered(self, after: float, until: float) -> list[Evidence]:
        first, stop = (bisect.bisect(self.evidence, time, key=lambda each: each.time) for time in (after, until))
        return self.evidence[first:stop]

    def outputs(self, after: float, until: float) -> list[Output]:
        part = slice(*np.searchsorted(self.times, (after, until), side="right"))
        pairs = zip(self.times[part].tolist(), self.probabilities[part].tolist(), strict=True)
        return [Output(time, dict(zip(self.classes, values, strict=True))) for time, values in pairs]


class PackedScenes:
    """The scene log in compressed pieces that each begin with a whole scene. Parsed, an hour would fill memory."""

    def __init__(self, entries: Iterable[Logged], images: Iterable[Logged] = ()) -> None:
        """The recording's own copies of the cues' `images` are shown, whatever has become of their files."""
        self._images = {entry.record.get("cue"): entry.record.get("image") for entry in images}
        self._starts: list[float] = []
        self._pieces: list[bytes] = []
        for piece in _pieces(entries):
            self._starts.append(piece[0].time)
            self._pieces.append(zlib.compress(json.dumps([(e.time, e.record) for e in piece]).encode(), 1))
        self._unpacked: tuple[int, list[Logged]] = (-1, [])

    def __len__(self) -> int:
        return len(self._pieces)

    def at(self, time: float) -> Record | None:
        # Importing the stage is left out of the job that opens a file.
        from bcidesk.stage.scenes import SceneTrack

        if (number := bisect.bisect(self._starts, time) - 1) < 0:
            return None
        if number != self._unpacked[0]:
            self._unpacked = number, [Logged(*entry) for entry in json.loads(zlib.decompress(self._pieces[number]))]
        scene = SceneTrack(self._unpacked[1]).at(time)
        return scene | {"image": copy} if "image" in scene and (copy := self._images.get(scene.get("cue"))) else scene


def _pieces(entries: Iterable[Logged]) -> Iterator[list[Logged]]:
    piece: list[Logged] = []
    for entry in entries:
        if piece and entry.record.get("whole"):
            yield piece
            piece = []
        piece.append(entry)
    if piece:
        yield piece
