"""BrainFlow's synthetic and playback boards, which need no hardware and no network."""

import time
from contextlib import closing

import numpy as np
import pytest

from bcidesk.clock import LslClock
from bcidesk.errors import BcideskError
from bcidesk.sources import headset
from bcidesk.sources.factory import open_source
from bcidesk.sources.settings import SourceSettings
from bcidesk.storage.interpretation.channels import Choices, interpret
from tests.sources.amplifiers import Received

pytest.importorskip("brainflow")


def connect(name, **board):
    return closing(open_source(SourceSettings(source=f"brainflow:{name}", board=board), LslClock()))


def test_the_synthetic_board_is_simulated_eeg_on_the_local_clock():
    before = LslClock().now()
    with connect("synthetic") as source:
        source._board.insert_marker(769)
        received = Received(source).until_samples(25)
        deliveries = received.until(lambda: received.labels).deliveries
    assert received.labels == ["cue/left_hand"]
    assert source.info.simulated
    assert [source.info.names[index] for index in source.info.indices("eeg")][:4] == ["Fz", "C3", "Cz", "C4"]
    stamps = np.concatenate([delivery.chunk.stamps for delivery in deliveries if delivery.chunk])
    assert before < stamps[0] < stamps[-1] < LslClock().now() + 0.001


def test_a_played_cyton_file_gives_its_microvolts_and_then_ends(tmp_path, monkeypatch):
    monkeypatch.setattr(headset, "_SILENT_SECONDS", 1.5)
    rows = np.zeros((50, 24))
    rows[:, 1:9] = np.random.default_rng(0).normal(0, 20, (50, 8)).round(3)
    rows[:, 22] = time.time() + np.arange(50) / 250
    rows[20, 23] = 769
    np.savetxt(tmp_path / "cyton.csv", rows, "%.6f", "\t")
    with connect("playback", file=str(tmp_path / "cyton.csv"), master_board="cyton") as source:
        received = Received(source).until_samples(50)
        received.until(lambda: received.deliveries[-1].ended)
    samples = np.concatenate([delivery.chunk.samples for delivery in received.deliveries if delivery.chunk])
    assert source.info.to_microvolts(samples)[:, source.info.indices("eeg")] == pytest.approx(rows[:, 1:9])
    assert not source.info.simulated
    assert received.labels == ["cue/left_hand"]
    assert samples[:, 23].argmax() == 20


def test_a_board_that_falls_silent_is_connected_again(monkeypatch):
    monkeypatch.setattr(headset, "_SILENT_SECONDS", 0.3)
    with connect("synthetic") as source:
        source._board.stop_stream()
        received = Received(source)
        received.until(lambda: any(delivery.reconnected for delivery in received.deliveries))


def test_on_every_board_only_the_electrodes_are_eeg():
    shim = headset._library().BoardShim
    for board in (board for board in headset._boards().values() if board >= -1):
        rows = shim.get_board_descr(board)
        info = interpret(headset.describe_board(rows), Choices(), None).info
        # Galea lists its spare inputs, X1 to X6, as EEG.
        electrodes = [row for row in rows.get("eeg_channels", []) if not info.names[row].startswith("X")]
        assert info.indices("eeg") == sorted(electrodes), board


@pytest.mark.parametrize(
    ("name", "board", "named"),
    [("cytron", {}, "cyton"), ("synthetic", {"port": "3"}, "serial_port"), ("playback", {}, "master_board")],
)
def test_a_mistake_names_the_remedy(name, board, named):
    with pytest.raises(BcideskError, match=named):
        connect(name, **board)
