"""A run in real time without the console."""

from contextlib import closing

from bcidesk.engine.client import EngineClient
from bcidesk.engine.messages import UseModel
from bcidesk.engine.session import Listener, RunResult, Session, deaf
from bcidesk.sources.settings import SourceSettings
from bcidesk.stage.plan import RunPlan
from bcidesk.stage.process import StageProcess


def run_live(
    plan: RunPlan, source: SourceSettings, use: UseModel, publish: bool = False, listen: Listener = deaf
) -> RunResult:
    with closing(EngineClient(source, publish, hold=True)) as engine:
        session = Session(engine, listen)
        model = session.use_model(use)
        plan.build(model)
        result = session.start(plan.start_command())
        with closing(StageProcess(engine, plan, model, session.info.simulated)):
            return session.follow(result)
