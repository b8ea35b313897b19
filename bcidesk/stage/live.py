"""A run without the console."""

import zlib
from contextlib import closing

from bcidesk.engine.client import EngineClient
from bcidesk.engine.messages import UseModel
from bcidesk.engine.session import Listener, RunResult, Session, deaf
from bcidesk.errors import BcideskError
from bcidesk.sources.settings import SIMULATOR, SourceSettings
from bcidesk.stage.plan import RunPlan
from bcidesk.stage.process import StageProcess
from bcidesk.storage.names import count_recordings


def simulated_person(subject: str) -> int:
    """The simulator's seed for a subject, so that one ID is always the same person."""
    return zlib.crc32(subject.encode(errors="replace")) % 2**31


def perform(
    plan: RunPlan,
    source: SourceSettings,
    use: UseModel,
    fast: bool = False,
    publish: bool = False,
    listen: Listener = deaf,
) -> RunResult:
    """Raises BcideskError, and makes no file, if the run cannot start."""
    if source.source == SIMULATOR:
        # No run may repeat an earlier one's noise, whatever its session or paradigm.
        take = {"take": count_recordings(plan.out, plan.subject)}
        source = source.model_copy(update={"simulation": take | source.simulation})
    if not fast:
        return run_live(plan, source, use, publish, listen)
    if publish:
        raise BcideskError("--fast runs on a virtual clock, which LSL cannot follow. Leave out --fast or --publish.")
    # The engine's imports are slow, and in real time only its own process needs them.
    from bcidesk.stage.fast import run_virtually

    return run_virtually(plan, source, use, listen=listen)


def run_live(
    plan: RunPlan, source: SourceSettings, use: UseModel, publish: bool = False, listen: Listener = deaf
) -> RunResult:
    with closing(EngineClient(source, publish, hold=True)) as engine:
        session = Session(engine, listen)
        model = session.use_model(use)
        plan.check(model)
        with closing(StageProcess(engine, plan, model, session.info.simulated, plan.start_command())):
            return session.follow(session.started())
