"""The imitation BioSemi's own process."""

import re
from typing import Any

from bcidesk.processes import depend_on_parent

FAULTY = {"FC5": "noise", "P4": "flat"}


def imitate(pipe: Any, seed: int, faulty: bool) -> None:
    """Serves the simulated subject as ActiView would, to this computer only, and sends its address down the pipe."""
    from bcidesk.clock import LslClock
    from bcidesk.sources.broadcast import Broadcast, broadcast
    from bcidesk.sources.settings import SourceSettings

    depend_on_parent()
    subject = SourceSettings(seed=seed, self_cued=True)
    plan = Broadcast(subject, imitate="actiview", port=0, faults=FAULTY if faulty else {})
    broadcast(plan, LslClock(), lambda text: pipe.send(re.findall(r"actiview:\S+", text)[0]))
