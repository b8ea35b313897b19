"""The engine's server and its client, without a process between them."""

import signal
from unittest import mock

import pytest

from bcidesk import processes
from bcidesk.engine import messages as m
from bcidesk.engine.client import EngineClient
from bcidesk.engine.server import Server
from bcidesk.sources.settings import SourceSettings
from bcidesk.sources.simulator.source import SimulatedSource
from bcidesk.storage.reader import open_recording


def test_a_source_that_raises_ends_the_run_as_failed_and_not_as_stopped(tmp_path, monkeypatch):
    read, reads = SimulatedSource.read, iter(range(5))

    def read_five_times(source, timeout):
        return 1 / 0 if next(reads, None) is None else read(source, timeout)

    monkeypatch.setattr(SimulatedSource, "read", read_five_times)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr("gc.freeze", lambda: None)
    inbox, commands = processes.pipe()
    with commands:
        commands.send(m.StartRecording(tmp_path / "take.xdf"))
        Server(inbox, mock.Mock()).serve(SourceSettings(), publish=False, hold=True)
    (end,) = open_recording(tmp_path / "take.xdf").log("end")
    assert end.record["outcome"] == "failed"
    assert "division by zero" in end.record["reason"]


def test_a_wait_that_windows_interrupts_for_ctrl_c_is_not_taken_for_a_dead_engine(monkeypatch):
    end = mock.Mock(**{"poll.side_effect": InterruptedError})
    monkeypatch.setattr(processes, "pipe", lambda: (end, end))
    monkeypatch.setattr(processes, "spawn", mock.Mock())
    client = EngineClient(SourceSettings())
    assert client.receive(0.1) == []
    assert not client.closed


@pytest.mark.parametrize("obstacle", ["stop", "dead stage"])
def test_a_run_that_ends_before_its_stage_is_ready_is_refused_and_leaves_no_file(tmp_path, monkeypatch, obstacle):
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr("gc.freeze", lambda: None)
    (inbox, commands), (from_stage, stage), said = processes.pipe(), processes.pipe(), []
    start = m.StartRecording(tmp_path / "take.xdf")

    def hear(batch):
        said.extend(batch)
        if any(isinstance(message, m.Refused) for message in batch):
            commands.close()

    server = Server(inbox, mock.Mock(send=hear))
    server._commands.put((inbox, m.AttachStage(from_stage, mock.Mock(), start)))
    commands.send(m.StopRecording()) if obstacle == "stop" else stage.close()
    server.serve(SourceSettings(), publish=False, hold=True)
    assert [message.command for message in said if isinstance(message, m.Refused)] == [start]
    assert not start.path.exists()
