"""One recording in progress: its file, its planned end and the room left on its disk."""

import shutil
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bcidesk.dsp.stream import Chunk, StreamInfo
from bcidesk.engine.messages import StartRecording
from bcidesk.errors import BcideskError
from bcidesk.learn.results import Decision, Evidence, Logged, Output, Record
from bcidesk.markers import Event
from bcidesk.storage.recorder import Recorder
from bcidesk.storage.xdf import layout
from bcidesk.storage.xdf.extras import ExtraChunk, ExtraHeader

WARNING_MINUTES = 60
_FEWEST_MINUTES = 1
_RESERVE_BYTES = 20_000_000

Entry = Chunk | ExtraChunk | Event | Output | Evidence | Decision | Logged


def free_bytes(path: Path) -> int | None:
    """On the disk that `path` is or would be on."""
    try:
        return shutil.disk_usage(next(folder for folder in path.absolute().parents if folder.exists())).free
    except (OSError, StopIteration):
        return None


def minutes_of_room(free: int, info: StreamInfo, extras: Sequence[ExtraHeader] = ()) -> float:
    bytes_a_sample = len(info.channels) * np.dtype(info.dtype).itemsize + 9
    numeric = (extra for extra in extras if extra.format != layout.TEXT)
    beside = sum(extra.rate * layout.stamped_row(extra.format, extra.channels).itemsize for extra in numeric)
    return max(free - _RESERVE_BYTES, 0) / (60 * (info.rate * bytes_a_sample + beside))


class Take:
    def __init__(
        self, command: StartRecording, info: StreamInfo, header: Record, classes: tuple[str, ...], now: float
    ) -> None:
        self.path = Path(command.path)
        self.paradigm: str | None = header.get("paradigm")
        self.faults: set[str] = set()
        self.has_foreign_cues = False
        self._info = info
        self._limit = None if command.seconds is None else max(round(command.seconds * info.rate), 1)
        free = free_bytes(self.path)
        if free is not None and minutes_of_room(free, info) < _FEWEST_MINUTES:
            raise BcideskError(f"The disk that holds {self.path} is full. Free some space or choose another folder.")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._recorder = Recorder(self.path, info, header, classes, now)
        except OSError as error:
            raise BcideskError(f"Cannot create {self.path}: {error.strerror}. Choose another place.") from error

    @property
    def samples(self) -> int:
        return self._recorder.samples

    @property
    def remaining(self) -> int | None:
        return None if self._limit is None else self._limit - self.samples

    def write(self, entry: Entry) -> None:
        match entry:
            case Chunk():
                self._recorder.write_chunk(entry)
            case ExtraChunk():
                self._recorder.write_extra(entry)
            case Output():
                self._recorder.write_output(entry)
            case Event():
                self._recorder.write_event(entry)
            case Decision():
                self._recorder.write_decision(entry)
            case Logged():
                self._recorder.write_log(entry)

    def disk_warning(self, free: int | None, extras: Sequence[ExtraHeader] = ()) -> str:
        if free is None or (minutes := minutes_of_room(free, self._info, extras)) >= WARNING_MINUTES:
            return ""
        # In steps, so that the alarm is not raised anew every minute.
        bound = next(step for step in (2, 5, 15, 30, WARNING_MINUTES) if minutes < step)
        return f"The disk has room for less than {bound} minutes of this recording. Free some space."

    def close(self) -> None:
        self._recorder.close()
