"""Runs bcidesk as a user would, so that its processes can be killed."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil

from bcidesk.clock import LslClock
from bcidesk.errors import BcideskError
from bcidesk.storage.reader import open_recording


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return result


def opened(folder):
    """The folder's recording, once it has samples."""
    with suppress(BcideskError, StopIteration):
        recording = open_recording(next(folder.rglob("*.xdf")))
        return recording if len(recording.samples) else None


def workers(parent):
    """The engine, then the stage."""
    children = [child for child in parent.children() if "spawn_main" in " ".join(child.cmdline())]
    return sorted(children, key=lambda child: (child.create_time(), child.pid))


def kill(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


@contextmanager
def running(folder, *arguments):
    """Gives the parent, the engine and the stage of a headless run that has begun to show things."""
    command = [sys.executable, "-m", "bcidesk", "run", "motor-imagery", "--source", "sim", "--subject", "a"]
    command += ["--out", os.fspath(folder), "--headless", *arguments]
    parent = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    family = [parent]
    try:
        wait_for(lambda: (recording := opened(folder)) and recording.log("scene"))
        family += workers(parent)
        yield family
    finally:
        kill(family)
        parent.wait()


def seconds_lost_to_a_kill(folder, delay, *arguments):
    with running(folder, *arguments) as family:
        time.sleep(delay)
        killed_at = LslClock().now()
        kill(reversed(family[:2]))
        kill(family)
    return killed_at - opened(folder).end
