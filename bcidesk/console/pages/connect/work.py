"""What the Connect page does in other processes, without Qt: searching for streams and imitating a BioSemi."""

import re
from typing import Any

from bcidesk.processes import depend_on_parent
from bcidesk.progress import Report

FAULTY = {"FC5": "noise", "P4": "flat"}


def search(report: Report) -> list[dict[str, object]]:
    """Plain values, so that the console need not load LSL to read them."""
    from bcidesk.sources.discovery import find_streams

    report(0.3, "Looking for streams…")
    return [stream._asdict() for stream in find_streams()]


def imitate(pipe: Any, seed: int, faulty: bool) -> None:
    """Serves the simulated subject as ActiView would, to this computer only, and sends its address down the pipe."""
    from bcidesk.clock import LslClock
    from bcidesk.sources.broadcast import Broadcast, broadcast
    from bcidesk.sources.settings import SourceSettings

    depend_on_parent()
    subject = SourceSettings(seed=seed, self_cued=True)
    plan = Broadcast(subject, imitate="actiview", port=0, faults=FAULTY if faulty else {})
    broadcast(plan, LslClock(), lambda text: pipe.send(re.findall(r"actiview:\S+", text)[0]))
