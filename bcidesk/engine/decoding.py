"""The engine's decoder, fenced in so that nothing it does can stop a recording."""

import traceback
from collections.abc import Callable
from pathlib import Path

from bcidesk.dsp.stream import Chunk, StreamInfo
from bcidesk.engine.messages import ModelInfo, UseModel
from bcidesk.errors import BcideskError
from bcidesk.learn.adaptation.plan import AdaptPlan, plan_adaptation
from bcidesk.learn.adaptation.settings import AdaptSettings
from bcidesk.learn.decoder import Decoder
from bcidesk.learn.model import Model
from bcidesk.learn.results import Logged, Record, Result
from bcidesk.markers import Event
from bcidesk.storage.model_file import load_model, save_model


def load_plan(model: Model, settings: AdaptSettings | None) -> AdaptPlan | None:
    """Loads the detector that the settings name, and checks that the parts go together."""
    if settings is None:
        return None
    detector = load_model(settings.detector) if settings.detector and settings.signal == "detector" else None
    return plan_adaptation(model, settings, detector)


class Decoding:
    """Raises BcideskError if the model cannot be loaded or does not suit the stream."""

    def __init__(self, command: UseModel, info: StreamInfo) -> None:
        self._command = command
        self._stream = info
        self._model = load_model(str(command.model))
        if command.adapt and command.adapt.signal == "simulated":
            raise BcideskError("The simulated error signal is for decode and reports. Live, choose another signal.")
        self._adapt = load_plan(self._model, command.adapt)
        self.restart()

    def restart(self) -> None:
        self._decoder = Decoder(self._model, self._stream, adapt=self._adapt)
        # Why the decoder has stopped, if it has.
        self.failure = ""

    @property
    def info(self) -> ModelInfo:
        model = self._model
        return ModelInfo(
            name=model.name,
            classes=model.classes,
            trigger=model.trigger,
            span=model.trial.span,
            continuous_classes=model.continuous.classes if model.continuous else (),
            card=model.card,
            digest=model.digest,
            channels=model.signal.channels,
            missing=self._decoder.missing,
        )

    @property
    def header(self) -> Record:
        adapt = self._command.adapt
        return {
            "model": {"name": self._model.name, "digest": self._model.digest, "reference": self._command.model},
            "adapt": adapt.model_dump(mode="json") if adapt else None,
        }

    def hear(self, event: Event) -> list[Result]:
        return self._guarded(event.time, lambda: self._decoder.hear(event))

    def push(self, chunk: Chunk) -> list[Result]:
        return self._guarded(float(chunk.stamps[-1]), lambda: self._decoder.push(chunk))

    def finish(self, time: float) -> list[Result]:
        return self._guarded(time, self._decoder.finish)

    def save(self, path: Path) -> None:
        if self.failure:
            raise BcideskError("The decoder has failed, so its model cannot be trusted and is not saved.")
        save_model(self._decoder.adapted_model(path.stem), path)

    def _guarded(self, time: float, work: Callable[[], list[Result] | None]) -> list[Result]:
        if self.failure:
            return []
        try:
            return work() or []
        except Exception as error:
            self.failure = f"The decoder failed ({error}) and gives no feedback until the next run. Recording goes on."
            return [Logged(time, {"kind": "decoder_failure", "traceback": traceback.format_exc()})]
