"""One person's loop of deciding, hearing how that went, and updating. It takes markers in time order."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bcidesk.dsp.epochs import Epoch
from bcidesk.dsp.path import Window
from bcidesk.learn.adaptation.chain import AdaptingChain
from bcidesk.learn.adaptation.detector import ERROR
from bcidesk.learn.adaptation.guard import Guard
from bcidesk.learn.adaptation.plan import AdaptPlan
from bcidesk.learn.adaptation.rule import Evidence, Trial
from bcidesk.learn.adaptation.settings import ERROR_KEY, FREEZE, RESET, RESUME, VERDICT
from bcidesk.learn.model import Chain, Model
from bcidesk.learn.results import Logged, Result
from bcidesk.learn.running import RunningChain, decision_on, name_probabilities
from bcidesk.markers import Event

_BETA_SHAPE = 5.0


@dataclass
class _Open:
    """A decided trial whose update is still to come."""

    cue: Event
    trial: Trial
    objection: str
    shown: int | None = None
    pressed: bool = False


def entry(time: float, step: str, **values: Any) -> Logged:
    return Logged(time, {"kind": "adaptation", "step": step, **values})


class Learner:
    """The class that an error signal speaks of is the one in the `verdict/CLASS` marker, which the subject saw.

    It may differ from this learner's own decision, in a scripted run or a replay by another rule. `feedback/` markers
    give the cued class away and are never read.
    """

    def __init__(self, model: Model, plan: AdaptPlan, frozen: Chain | None = None) -> None:
        """`frozen` may stand in for the model's own chain as the frozen copy, if it decides the same more quickly."""
        self.chain = AdaptingChain(model, plan.settings)
        self._model, self.plan, self._signal = model, plan, plan.settings.signal
        self._frozen_copy = RunningChain(frozen or model.trial)
        self._detector = RunningChain(plan.detector.trial) if plan.detector else None
        self._trial_guard = Guard(plan.settings.outlier, each_channel=True)
        # Blinks are common after a verdict, and the detector was validated with them.
        self._verdict_guard = Guard(plan.settings.outlier, each_channel=False)
        self._rng = np.random.default_rng(plan.settings.seed)
        self._open: _Open | None = None
        self._frozen = False

    def wants(self, event: Event) -> bool:
        """Whether a marker that is no trial matters."""
        if event.kind == VERDICT:
            return event.value in self._model.classes and self._signal in ("detector", "key")
        return event.label in (FREEZE, RESUME, RESET) or (self._signal == "key" and event.label == ERROR_KEY)

    def take(self, event: Event, window: Window | None) -> list[Result]:
        if window is None:
            return self._note(event)
        if event.kind == VERDICT:
            return self._read_verdict(event, window)
        return self._close_trial(event.time) + self._decide(event, window)

    def end_run(self, time: float) -> list[Result]:
        """Freezing ends with the run, as it does live."""
        reported = self._open is not None and self._open.pressed
        results = self._close_trial(time) if reported else self._settle(time, "the run ended")
        self._frozen = False
        return results

    def _decide(self, cue: Event, window: Window) -> list[Result]:
        objection = self._trial_guard.objection(window)
        if window.samples is None:
            return [decision_on(Epoch(cue, window), {})]
        trial = self.chain.decide(window.samples)
        decision = decision_on(Epoch(cue, window), name_probabilities(self._model.classes, trial.probabilities))
        compared = {"label": decision.label, "adapting": decision.probabilities, "frozen": self._frozen_copy(window)}
        self._open = _Open(cue, trial, objection)
        return [decision, entry(window.end, "decision", trial=cue.time, **compared), *self._update_at_once(window.end)]

    def _update_at_once(self, time: float) -> list[Result]:
        if self._open is None or self._signal in ("detector", "key"):
            return []
        classes, cued = self._model.classes, self._open.cue.value
        if self._signal == "none":
            return self._settle(time, Evidence.nothing(len(classes)))
        if cued not in classes:
            return self._settle(time, "its cue is unknown")
        decided = int(self._open.trial.probabilities.argmax())
        wrong = classes[decided] != cued
        if self._signal == "cue":
            told = Evidence(np.eye(len(classes))[classes.index(cued)], decided, wrong)
            return self._settle(time, told, float(wrong))
        shapes = (self.plan.settings.noise, _BETA_SHAPE)
        error = float(self._rng.beta(*(shapes[::-1] if wrong else shapes)))
        return self._settle(time, Evidence.of_error(len(classes), decided, error, error > 0.5), error)

    def _read_verdict(self, verdict: Event, window: Window) -> list[Result]:
        objection = self._verdict_guard.objection(window)
        calibration, classes = self.plan.calibration, self._model.classes
        if self._detector is None or calibration is None or window.samples is None:
            return self._settle(window.end, f"after its verdict, {objection}")
        output = self._detector(window)[ERROR]
        if objection and self._open:
            self._open.objection = self._open.objection or f"after its verdict, {objection}"
        shown, detected = classes.index(verdict.value), calibration.detects(output)
        evidence = Evidence.of_error(len(classes), shown, calibration.evidence(output), detected)
        return self._settle(window.end, evidence, calibration.probability(output))

    def _note(self, event: Event) -> list[Result]:
        if event.label == RESET:
            self.chain.reset()
        elif event.label in (FREEZE, RESUME):
            self._frozen = event.label == FREEZE
        elif self._open and event.kind == VERDICT:
            self._open.shown = self._model.classes.index(event.value)
        elif self._open and self._open.shown is not None:
            self._open.pressed = True
        if event.kind != "adapt":
            return []
        forgotten = self._settle(event.time, "the model was reset") if event.label == RESET else []
        return [*forgotten, entry(event.time, event.value)]

    def _close_trial(self, time: float) -> list[Result]:
        """Only the next cue tells that no key, or no verdict, is going to come."""
        if self._open is None or self._open.shown is None:
            return self._settle(time, "no verdict was shown")
        shown, pressed = self._open.shown, self._open.pressed
        return self._settle(time, Evidence.of_error(len(self._model.classes), shown, pressed, pressed), float(pressed))

    def _settle(self, time: float, evidence: Evidence | str, error: float | None = None) -> list[Result]:
        """Updates from the open trial, or logs why not. `evidence` may be the reason why there is none."""
        opened, self._open = self._open, None
        if opened is None:
            return []
        if isinstance(evidence, str):
            skipped, detected = evidence, False
        else:
            skipped = "adaptation is frozen" if self._frozen else opened.objection
            skipped, detected = skipped or self.chain.update(opened.trial, evidence), evidence.detected
        state = {"updates": self.chain.updates, "change": self.chain.change}
        return [entry(time, "update", trial=opened.cue.time, error=error, detected=detected, skipped=skipped, **state)]
