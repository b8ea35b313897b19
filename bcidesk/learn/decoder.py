"""Runs a model over chunks and markers as they come. Live use and replay both go through here."""

from collections.abc import Iterator

import numpy as np

from bcidesk.dsp.epochs import Epoch, EpochCutter, pieces
from bcidesk.dsp.path import SignalPath, Window
from bcidesk.dsp.stream import Chunk, StreamInfo
from bcidesk.learn.model import Chain, Model
from bcidesk.learn.results import Decision, Output, Probabilities, Result
from bcidesk.learn.steps.base import start_all
from bcidesk.markers import UNKNOWN, Event

OUTPUTS_PER_SECOND = 16


class RunningChain:
    """A chain with the state it has built up for one person."""

    def __init__(self, chain: Chain) -> None:
        self._classes = chain.classes
        self._transform = start_all(chain.steps)

    def __call__(self, window: Window) -> Probabilities:
        if window.samples is None:
            return {}
        probabilities = self._transform(window.samples[np.newaxis])[0]
        if not np.isfinite(probabilities).all():
            raise FloatingPointError("the model gave a probability that is not a number")
        return dict(zip(self._classes, probabilities.tolist(), strict=True))


def tick_stops(rate: float, length: int, after: int, produced: int) -> range:
    """Where the sliding windows of `length` samples end that have become complete since `after` samples."""
    hop = max(int(rate // OUTPUTS_PER_SECOND), 1)
    return range(-(-max(after + 1, length) // hop) * hop, produced + 1, hop)


class Decoder:
    """Decodes one person. With `continuous` off it gives only the trial decisions, which is much quicker."""

    def __init__(self, model: Model, info: StreamInfo, continuous: bool = True) -> None:
        self.model = model
        self._trial = RunningChain(model.trial)
        self._continuous = RunningChain(model.continuous) if model.continuous and continuous else None
        self._length = model.signal.samples(-model.continuous.span[0]) if model.continuous else 0
        self.start_run(info)

    def start_run(self, info: StreamInfo) -> None:
        """Go on to the same person's next recording: filters start afresh, and what was learned stays."""
        self._path = SignalPath(self.model.signal, info)
        self._cutter = EpochCutter(self._path, self.model.trial.span)

    @property
    def missing(self) -> tuple[str, ...]:
        """The model's electrodes that the stream lacks, which are interpolated."""
        return self._path.repair.missing

    def hear(self, event: Event) -> None:
        self._path.hear(event)
        if self.model.is_trial(event):
            self._cutter.add(event)

    def push(self, chunk: Chunk) -> list[Result]:
        results: list[Result] = []
        for piece in pieces(chunk, self._path.input_rate):
            before = self._path.produced
            self._path.push(piece)
            results.extend(self._outputs(before))
            results.extend(self._decide(epoch) for epoch in self._cutter.ready())
        return results

    def finish(self) -> list[Result]:
        """Drops the trials that the run ended in."""
        return [self._decide(epoch) for epoch in self._cutter.unfinished()]

    def _outputs(self, after: int) -> Iterator[Output]:
        if self._continuous is None:
            return
        for stop in tick_stops(self.model.signal.rate, self._length, after, self._path.produced):
            window = self._path.window(stop - self._length, stop)
            if probabilities := self._continuous(window):
                yield Output(window.end, probabilities)

    def _decide(self, epoch: Epoch) -> Decision:
        event, window = epoch
        label = None if event.value == UNKNOWN else event.value
        return Decision(event.time, window.end, label, self._trial(window), window.problem, window.bad_channels)
