"""A run on the virtual clock: engine and paradigm take turns in one process, as fast as they can."""

from contextlib import closing
from dataclasses import replace

from bcidesk.clock import VirtualClock
from bcidesk.engine import messages as m
from bcidesk.engine.core import Engine
from bcidesk.engine.session import Listener, RunResult, Session, deaf
from bcidesk.errors import BcideskError
from bcidesk.learn.adaptation.settings import AdaptSettings
from bcidesk.progress import Report, silent
from bcidesk.sources.settings import SourceSettings
from bcidesk.stage.pacing import FRAME_RATE
from bcidesk.stage.plan import RunPlan
from bcidesk.stage.runner import Runner, describe_failure

# The simulated amplifier delivers a chunk after this many frames.
_FRAMES_PER_CHUNK = 6


class VirtualLab:
    """Stands in for the engine's and the stage's processes. Time passes whenever somebody waits for a message."""

    def __init__(self, source: SourceSettings) -> None:
        self._clock = VirtualClock()
        self._messages: list[m.Message] = []
        self.runner: Runner | None = None
        self._engine = Engine(source, self._clock, self._emit)

    def send(self, command: m.Command) -> None:
        self._engine.handle(command)

    def receive(self, timeout: float = 0.0) -> list[m.Message]:
        if not self._messages:
            for _ in range(_FRAMES_PER_CHUNK):
                self._clock.sleep(1 / FRAME_RATE)
                self._frame()
            self._engine.step(0.0)
        messages, self._messages = self._messages, []
        return messages

    def close(self) -> None:
        self._engine.close(m.StageEnded("aborted"))

    def _emit(self, message: m.Message) -> None:
        self._messages.append(message)
        if self.runner and isinstance(message, m.FOR_THE_STAGE):
            self.runner.hear(message, self._clock.now())

    def _frame(self) -> None:
        runner, now, failure = self.runner, self._clock.now(), ""
        if runner is None:
            return
        try:
            runner.advance(now)
            runner.paradigm.sounds.clear()
            runner.flipped(now)
        except Exception as error:
            failure = describe_failure(error)
        if runner.outcome or failure:
            self.runner = None
            runner.finish(now, {"virtual": True}, failure)


def run_fast(
    plan: RunPlan,
    source: SourceSettings,
    model: str | None,
    adapt: AdaptSettings | None = None,
    report: Report = silent,
    listen: Listener = deaf,
) -> RunResult:
    return run_virtually(plan, source, plan.use_model(model, adapt), report, listen)


def run_virtually(
    plan: RunPlan, source: SourceSettings, use: m.UseModel, report: Report = silent, listen: Listener = deaf
) -> RunResult:
    if source.is_amplifier:
        raise BcideskError("An amplifier runs in real time. Use --fast only with the simulator or a file.")
    if source.also:
        raise BcideskError("LSL streams run in real time. Leave out --fast or --also.")

    def hear(message: m.Message) -> None:
        listen(message)
        if isinstance(message, m.Progress):
            report(message.fraction, message.text)

    plan = replace(plan, stage=plan.stage.model_copy(update={"headless": True, "trigger": None}))
    with closing(VirtualLab(source)) as lab:
        session = Session(lab, hear)
        paradigm = plan.build(session.use_model(use))
        paradigm.use_display(FRAME_RATE)
        result = session.start(plan.start_command())
        lab.runner = Runner(paradigm, plan.stage, session.info.simulated, lab.send)
        return session.follow(result)
