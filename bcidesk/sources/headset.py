"""Headsets without LSL, through BrainFlow, which is an optional extra."""

import sys
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from bcidesk.arrays import Array
from bcidesk.clock import Clock
from bcidesk.dsp.channels import NO_UNIT
from bcidesk.dsp.stream import Chunk
from bcidesk.errors import BcideskError
from bcidesk.learn.results import Record
from bcidesk.markers import Event
from bcidesk.sources.base import Delivery
from bcidesk.sources.settings import SourceSettings
from bcidesk.storage.interpretation.channels import interpret
from bcidesk.storage.interpretation.event_names import marker_label
from bcidesk.storage.interpretation.evidence import amplitude_doubt
from bcidesk.storage.interpretation.writers import Description

_PLAYBACK, _SYNTHETIC = "playback_file", "synthetic"
_POLL_SECONDS = 0.002
_SILENT_SECONDS = 3.0
_EXACT_SECONDS = 0.0002
# BrainFlow lists the same rows as EEG, EMG, ECG and EOG if the board can take any of them.
_ELECTRODE_ROWS = ("eeg", "ecg", "emg", "eog")
_SINGLE_ROWS = {"package_num": "Counter", "battery": "Battery", "timestamp": "UnixTime", "marker": "Marker"}


def _library() -> Any:
    try:
        from brainflow import board_shim
    except ImportError as error:
        raise BcideskError(
            f"BrainFlow is not installed. Add it with: {sys.executable} -m pip install brainflow"
        ) from error
    # It asks for the files of a module that is no package, which fails before Python 3.12.
    board_shim.files = lambda _: files("brainflow")
    return board_shim


def _boards() -> dict[str, Any]:
    boards = _library().BoardIds
    return {board.name.replace("_BOARD", "").lower(): board for board in boards if board.name != "NO_BOARD"}


def board_names() -> list[str]:
    """Empty if BrainFlow is not installed."""
    with suppress(BcideskError):
        return sorted(_boards())
    return []


def _board(name: str) -> tuple[str, Any]:
    boards, key = _boards(), name.strip().lower().replace("-", "_").replace("_board", "")
    key = _PLAYBACK if key == "playback" else key
    if key not in boards:
        raise BcideskError(f"BrainFlow has no board {name!r}. Choose from: {', '.join(sorted(boards))}.")
    return key, boards[key]


def _parameters(given: Mapping[str, str]) -> Any:
    parameters = _library().BrainFlowInputParams()
    defaults = vars(parameters).copy()
    for name, text in given.items():
        key = name.replace("-", "_")
        if key not in defaults:
            raise BcideskError(f"BrainFlow has no setting {name!r}. It has: {', '.join(defaults)}.")
        try:
            setattr(parameters, key, int(_board(text)[1]) if key == "master_board" else type(defaults[key])(text))
        except ValueError as error:
            raise BcideskError(f"BrainFlow's {key} is a whole number, not {text!r}.") from error
    return parameters


def describe_board(description: Mapping[str, Any], simulated: bool = False) -> Description:
    """Every row is recorded, and only the electrodes are typed as such."""
    names, types = [f"Row{row}" for row in range(description["num_rows"])], {}
    for key, rows in description.items():
        if key.endswith("_channels"):
            for number, row in enumerate(rows, 1):
                names[row] = f"{key.removesuffix('_channels').capitalize()}{number}"
    for key, name in _SINGLE_ROWS.items():
        if f"{key}_channel" in description:
            names[description[f"{key}_channel"]] = name
    for kind in reversed(_ELECTRODE_ROWS):
        rows = description.get(f"{kind}_channels", ())
        sites = description.get("eeg_names", "").split(",") if kind == "eeg" else []
        for number, row in enumerate(rows):
            names[row], types[row] = sites[number] if len(sites) == len(rows) else f"{kind.upper()}{number + 1}", kind
    kinds = [types.get(row, "misc") for row in range(len(names))]
    units = [NO_UNIT if kind == "misc" else "microvolts" for kind in kinds]
    name, rate = description["name"], float(description["sampling_rate"])
    return Description(name, rate, names, kinds, units, "EEG", "float64", simulated, writer="BrainFlow", settled=True)


def _marker_column(path: Path, description: Mapping[str, Any]) -> Iterator[float]:
    """The playback board wipes a file's markers, so they are read beside it. It skips lines of another length."""
    with path.open("rb") as file:
        for line in file:
            cells = line.replace(b",", b" ").split()
            if len(cells) == description["num_rows"]:
                try:
                    yield float(cells[description["marker_channel"]])
                except ValueError:
                    yield 0.0


class HeadsetSource:
    """BrainFlow stamps a sample with Unix time when it reaches the computer; that is carried over to our clock."""

    def __init__(self, settings: SourceSettings, clock: Clock) -> None:
        self._settings, self._clock, self._shim = settings, clock, _library()
        self._name, board = _board(settings.source.removeprefix("brainflow:"))
        parameters = _parameters(settings.board)
        if self._name == _PLAYBACK and not (Path(parameters.file).is_file() and parameters.master_board >= -1):
            raise BcideskError("Playback needs --board file=PATH, a BrainFlow file, and --board master_board=BOARD.")
        self._shim.BoardShim.disable_board_logger()
        try:
            self._board = self._shim.BoardShim(int(board), parameters)
            self._rows = self._shim.BoardShim.get_board_descr(self._board.get_board_id())
            simulated = settings.simulated or self._board.get_board_id() == _board(_SYNTHETIC)[1]
            self.info, self._gains = interpret(describe_board(self._rows, simulated), settings.choices, None)
            self._connect()
        except self._shim.BrainFlowError as error:
            raise BcideskError(
                f"BrainFlow cannot open {self._name} ({error}). Switch the headset on, close other programs that use "
                "it, and say where it is, as in --board serial_port=COM3."
            ) from error
        self._played = _marker_column(Path(parameters.file), self._rows) if self._name == _PLAYBACK else None
        self._first_second: list[Array] | None = []
        self._offset = clock.now() - time.time()
        self._reconnected = False
        self._reconnecting: threading.Thread | None = None

    def read(self, timeout: float) -> Delivery:
        deadline = time.monotonic() + timeout
        while (rows := self._take()) is None and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
        if rows is None:
            return self._endure_silence()
        self._heard_at = time.monotonic()
        if self._played is not None:
            rows[self._rows["marker_channel"]] = [next(self._played, 0.0) for _ in rows.T]
        stamps = rows[self._rows["timestamp_channel"]] + self._clock_offset()
        chunk = Chunk(rows.T.copy(), stamps)
        chunk = chunk if self._gains is None else chunk.scaled(self._gains)
        delivery = Delivery(chunk, records=self._doubts(chunk.samples))
        codes = rows[self._rows["marker_channel"]]
        for sample in np.flatnonzero(codes):
            delivery.events.append(
                Event(float(stamps[sample]), marker_label(str(codes[sample]), self._settings.events))
            )
        delivery.reconnected, self._reconnected = self._reconnected, False
        return delivery

    def hear(self, event: Event) -> None:
        """A headset does not listen."""

    def close(self) -> None:
        if self._reconnecting:
            self._reconnecting.join()
        with suppress(self._shim.BrainFlowError):
            self._board.release_session()

    def _doubts(self, samples: Array) -> list[Record]:
        if self._first_second is None:
            return []
        self._first_second.append(samples)
        if sum(map(len, self._first_second)) < self.info.rate:
            return []
        doubt, self._first_second = amplitude_doubt(self.info, np.concatenate(self._first_second)), None
        return [{"kind": "warning", "text": text} for text in (*self.info.doubts, doubt) if text]

    def _connect(self) -> None:
        self._board.prepare_session()
        self._board.start_stream()
        self._heard_at = time.monotonic()

    def _take(self) -> Any:
        """(rows, samples), or None. While BrainFlow connects it holds a lock, so it must be left alone."""
        if self._reconnecting and self._reconnecting.is_alive():
            return None
        with suppress(self._shim.BrainFlowError):
            if self._board.get_board_data_count():
                return self._board.get_board_data()
        return None

    def _endure_silence(self) -> Delivery:
        if time.monotonic() - self._heard_at < _SILENT_SECONDS or (
            self._reconnecting and self._reconnecting.is_alive()
        ):
            return Delivery()
        if self._name == _PLAYBACK:
            return Delivery(ended=True)
        self._reconnected = True
        self._reconnecting = threading.Thread(target=self._reconnect, name="headset", daemon=True)
        self._reconnecting.start()
        return Delivery()

    def _reconnect(self) -> None:
        for step in (self._board.release_session, self._connect):
            with suppress(self._shim.BrainFlowError):
                step()
        self._heard_at = time.monotonic()

    def _clock_offset(self) -> float:
        """Unix time may be set while we record, so the clocks are compared again whenever that can be done exactly."""
        before, unix, after = self._clock.now(), time.time(), self._clock.now()
        if after - before < _EXACT_SECONDS:
            self._offset = (before + after) / 2 - unix
        return self._offset
