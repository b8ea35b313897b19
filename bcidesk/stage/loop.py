"""The stage process's frame loop, in real time."""

import gc
import traceback
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from bcidesk.clock import LslClock
from bcidesk.engine.messages import ModelInfo, StageEnded
from bcidesk.errors import BcideskError
from bcidesk.processes import leave_interrupts_to_parent
from bcidesk.stage.pacing import Pacer
from bcidesk.stage.plan import RunPlan
from bcidesk.stage.runner import Runner, describe_failure

if TYPE_CHECKING:
    from bcidesk.stage.window import Window

_KEY_POLL_SECONDS = 0.001


class Loop:
    def __init__(self, inbox: Any, outbox: Any, plan: RunPlan, model: ModelInfo | None, simulated: bool) -> None:
        self._inbox = inbox
        self._clock = LslClock()
        self._runner = Runner(plan.build(model), plan.stage, simulated, outbox.send)
        self._window: Window | None = None
        if not plan.stage.headless:
            from bcidesk.stage import window

            self._window = window.Window(plan.stage, self._clock)
        self._pacer = Pacer(self._window.vsync_rate if self._window else None)

    def run(self) -> None:
        # A full collection over the imported libraries would cost a frame.
        gc.freeze()
        failure = ""
        try:
            while not self._runner.outcome:
                self._frame()
        except (EOFError, ConnectionError):
            raise
        except Exception as error:
            traceback.print_exc()
            failure = describe_failure(error)
        self._runner.finish(self._clock.now(), self._pacer.summary() | {"headless": not self._window}, failure)
        if self._window:
            self._window.close()

    def _frame(self) -> None:
        runner, window = self._runner, self._window
        while self._inbox.poll():
            for message in self._inbox.recv():
                runner.hear(message, self._clock.now())
        runner.advance(self._clock.now())
        sounds, runner.paradigm.sounds = runner.paradigm.sounds, []
        keys = []
        if window:
            window.draw(runner)
            keys = window.keys()
            while (left := self._pacer.due - self._clock.now()) > 0:
                self._clock.sleep(min(left, _KEY_POLL_SECONDS))
                keys += window.keys()
            window.flip()
        else:
            self._clock.sleep(self._pacer.due - self._clock.now())
        flipped = self._clock.now()
        runner.flipped(flipped, self._pacer.flipped(flipped))
        if window:
            window.play(sounds)
        for key in keys:
            runner.press(key)


def perform(inbox: Any, outbox: Any, plan: RunPlan, model: ModelInfo | None, simulated: bool) -> None:
    leave_interrupts_to_parent()
    # Without the engine there is nobody to perform for.
    with suppress(EOFError, ConnectionError):
        try:
            loop = Loop(inbox, outbox, plan, model, simulated)
        except Exception as error:
            reason = str(error) if isinstance(error, BcideskError) else f"The subject's window cannot open: {error}"
            outbox.send(StageEnded("failed", reason))
        else:
            loop.run()
