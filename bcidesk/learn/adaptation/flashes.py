"""The rule `calibrate`: it gathers the flashes of copied symbols, and fits the p300 pipeline when a marker says so."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.dsp.stream import BRAIN_TYPES, StreamInfo
from bcidesk.errors import BcideskError
from bcidesk.learn.adaptation.rule import JudgedTrial, Learning, Lesson
from bcidesk.learn.assessment.examples import Examples
from bcidesk.learn.model import Card, Chain, Model
from bcidesk.learn.online.running import Look, RunningSteps
from bcidesk.learn.online.spelling import CALIBRATE, CALIBRATION, FLASH, FLASH_CLASSES
from bcidesk.learn.results import Record
from bcidesk.learn.steps.adapted import EvenOdds

if TYPE_CHECKING:
    from bcidesk.learn.adaptation.settings import AdaptSettings

PIPELINE = "p300"
_FEWEST_PER_CLASS = 10
# Over half an hour of flashes. Beyond that, a fit would hold the decoder up and gain nothing.
_MOST_FLASHES = 12_000
# Below this, most symbols need every round and many are still wrong.
_POOR_AUC = 0.7


def shortcoming(model: Model) -> str:
    suits = model.card.pipeline == PIPELINE and (model.trigger, model.classes) == (FLASH, FLASH_CLASSES)
    return "" if suits else "the rule is for the P300 speller's flashes"


def blank_model(classes: tuple[str, ...], info: StreamInfo) -> Model:
    from bcidesk.learn.pipelines.p300 import P300

    if set(classes) != set(FLASH_CLASSES):
        raise BcideskError(f"The rule {CALIBRATE} is for the P300 speller. Choose another rule, or a model.")
    if not (channels := tuple(info.names[index] for index in info.indices(*BRAIN_TYPES))):
        raise BcideskError(f"{info.name} has no EEG channel to calibrate on. Give its channels their roles.")
    pipeline = P300()
    signal = pipeline.signal(channels)
    chain = Chain(pipeline.span, FLASH_CLASSES, pipeline.features(signal), (EvenOdds(2),))
    return Model(
        PIPELINE, signal, chain, trigger=FLASH, card=Card(PIPELINE, "Calibrates on the words that are copied.")
    )


class FlashCalibration(Learning):
    """A label changes nothing until `fit`, between symbols. So no flash is judged by its own symbol's labels."""

    def __init__(self, model: Model, settings: "AdaptSettings", info: StreamInfo) -> None:
        # Its libraries are slow to load, which must not wait for the fit.
        from bcidesk.learn.pipelines.p300 import P300

        super().__init__(model)
        self._pipeline = P300()
        self._features = RunningSteps(model.trial.features)
        self.reset()

    def reset(self) -> None:
        self._waves: list[Floats] = []
        self._labels: list[int] = []
        self._steps = self.model.trial.classifier
        self._classify = RunningSteps(self._steps)
        self._fitted_on: Record = {}
        self.updates = 0

    def judge(self, look: Look, keep: bool) -> JudgedTrial:
        samples = look(self.view).window.samples
        assert samples is not None
        waves = self._features(samples, keep)
        return JudgedTrial(waves, self._classify(waves))

    def update(self, trial: JudgedTrial, lesson: Lesson) -> str:
        if len(self._labels) == _MOST_FLASHES:
            return "it has flashes enough"
        self._waves.append(trial.features)
        self._labels.append(int(lesson.belief.argmax()))
        return ""

    def fit(self) -> Record:
        others, targets = np.bincount(np.array(self._labels, int), minlength=2).tolist()
        record = {"kind": CALIBRATION, "flashes": others + targets, "targets": targets}
        if min(others, targets) < _FEWEST_PER_CLASS:
            text = f"Calibration failed: only {targets} target flashes could be used. Check the signal and start again."
            return record | {"auc": None, "poor": True, "text": text}
        examples = Examples.of(np.array(self._waves), np.array(self._labels), signal=self.model.signal)
        fitted = self._pipeline.fit(examples)
        self._steps, self._classify = fitted.classifier, RunningSteps(fitted.classifier)
        auc = fitted.chosen["inner_auc"]
        self._fitted_on, self.updates = record | {"auc": auc}, len(examples)
        text = f"Calibrated on {len(examples):,} flashes, with AUC {auc:.2f} on those held out."
        advice = (
            " That is poor. Check the electrodes, and that the subject counts the flashes." if auc < _POOR_AUC else ""
        )
        return self._fitted_on | {"poor": bool(advice), "text": text + advice}

    def as_model(self, name: str, simulated: bool) -> Model:
        found = self._fitted_on
        card = Card(
            pipeline=PIPELINE,
            summary=self._pipeline.summary,
            training_data=f"{found['flashes']} flashes ({found['targets']} targets) of one person's calibration",
            simulated=simulated,
            validation="Validated in consecutive blocks of those flashes.",
            auc=found["auc"],
        )
        chain = replace(self.model.trial, classifier=self._steps)
        return Model(name, self.model.signal, chain, trigger=FLASH, card=card)
