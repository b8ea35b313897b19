"""Real processes, frozen and killed."""

import signal
import sys
import threading

import numpy as np
import psutil
import pytest

from bcidesk import processes
from bcidesk.dsp.stream import Chunk
from bcidesk.engine.outbox import Outbox
from bcidesk.markers import Event
from tests.engine.crashes import opened, running, seconds_lost_to_a_kill, wait_for


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def assert_whole(recording, outcome):
    (end,) = recording.log("end")
    assert end.record["outcome"] == outcome
    assert len(recording.samples) == end.record["samples"]
    assert len(recording.samples) == round((recording.end - recording.start) * recording.info.rate) + 1


def test_frozen_windows_cost_no_sample_and_a_killed_parent_leaves_a_closed_file(tmp_path):
    with running(tmp_path, "--rate", "2048") as (parent, engine, stage):
        parent.suspend()
        stage.suspend()
        frozen_at = opened(tmp_path).end
        wait_for(lambda: opened(tmp_path).end > frozen_at + 2)
        stage.resume()
        parent.kill()
        wait_for(lambda: is_gone(engine) and is_gone(stage))
    assert_whole(opened(tmp_path), "aborted")


def test_a_killed_stage_ends_the_run_with_a_whole_file(tmp_path):
    with running(tmp_path) as (parent, _, stage):
        stage.kill()
        assert parent.wait(60) == 1
    assert_whole(opened(tmp_path), "failed")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl+C to one process")
def test_ctrl_c_ends_the_run_cleanly(tmp_path):
    with running(tmp_path) as family:
        for process in family:
            process.send_signal(signal.SIGINT)
        assert family[0].wait(60) == 0
    assert_whole(opened(tmp_path), "aborted")


def test_killing_everything_loses_less_than_a_second(tmp_path):
    assert seconds_lost_to_a_kill(tmp_path, 0.37) < 1


def test_a_frozen_window_misses_samples_but_no_marker():
    reading, writing = processes.pipe()
    outbox = Outbox(writing)
    for index in range(200):
        outbox.put(Chunk(np.zeros((2048, 64)), np.zeros(2048)))
        outbox.put(Event(index, "marker"))
        outbox.flush()
    threading.Thread(target=outbox.close).start()
    received = []
    with pytest.raises(EOFError):
        while True:
            received += reading.recv()
    assert [message.time for message in received if isinstance(message, Event)] == list(range(200))
    assert sum(message.samples.nbytes for message in received if isinstance(message, Chunk)) < 40_000_000
