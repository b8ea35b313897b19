"""Runs a model over chunks and markers as they come. Live use and replay both go through here."""

from collections.abc import Iterator

from bcidesk.dsp.epochs import Epoch, EpochCutter, pieces
from bcidesk.dsp.path import SignalPath
from bcidesk.dsp.stream import Chunk, StreamInfo
from bcidesk.errors import BcideskError
from bcidesk.learn.adaptation.learner import Learner
from bcidesk.learn.adaptation.loop import AdaptiveRun
from bcidesk.learn.adaptation.plan import AdaptPlan
from bcidesk.learn.model import Model
from bcidesk.learn.results import Output, Result
from bcidesk.learn.running import RunningChain, decision_on
from bcidesk.markers import Event

OUTPUTS_PER_SECOND = 16


def tick_stops(rate: float, length: int, after: int, produced: int) -> range:
    """Where the sliding windows of `length` samples end that have become complete since `after` samples."""
    hop = max(int(rate // OUTPUTS_PER_SECOND), 1)
    return range(-(-max(after + 1, length) // hop) * hop, produced + 1, hop)


class Decoder:
    """Decodes one person. With `continuous` off it gives only the trial decisions, which is much quicker.

    With `adapt` the trial decisions adapt. The continuous output has a classifier of its own, which stays as trained.
    """

    def __init__(self, model: Model, info: StreamInfo, continuous: bool = True, adapt: AdaptPlan | None = None) -> None:
        self.model = model
        self._learner = Learner(model, adapt) if adapt else None
        self._trial = RunningChain(model.trial)
        self._continuous = RunningChain(model.continuous) if model.continuous and continuous else None
        self._length = model.signal.samples(-model.continuous.span[0]) if model.continuous else 0
        self.start_run(info)

    def start_run(self, info: StreamInfo) -> None:
        """Go on to the same person's next recording: filters start afresh, and what was learned stays."""
        self._path = SignalPath(self.model.signal, info)
        self._cutter = EpochCutter(self._path, self.model.trial.span)
        self._adaptive = AdaptiveRun(self._learner, info) if self._learner else None
        self._simulated = info.simulated

    @property
    def missing(self) -> tuple[str, ...]:
        """The model's electrodes that the stream lacks, which are interpolated."""
        return self._path.repair.missing

    def hear(self, event: Event) -> None:
        self._path.hear(event)
        if self.model.is_trial(event):
            self._cutter.add(event)
        if self._adaptive:
            self._adaptive.hear(event, self.model.is_trial(event))

    def push(self, chunk: Chunk) -> list[Result]:
        results: list[Result] = []
        for piece in pieces(chunk, self._path.input_rate):
            before = self._path.produced
            self._path.push(piece)
            results.extend(self._outputs(before))
            trials = self._cutter.ready()
            results.extend(self._adaptive.push(piece, trials) if self._adaptive else map(self._decide, trials))
        return results

    def finish(self) -> list[Result]:
        """Drops the trials that the run ended in."""
        trials = self._cutter.unfinished()
        return self._adaptive.finish(trials) if self._adaptive else [self._decide(epoch) for epoch in trials]

    def adapted_model(self, name: str) -> Model:
        if not (self._learner and self._adaptive and self._learner.chain.updates) or self._adaptive.reset_pending:
            raise BcideskError("The model has not adapted, so there is nothing new to save.")
        return self._learner.chain.as_model(name, self._simulated)

    def _outputs(self, after: int) -> Iterator[Output]:
        if self._continuous is None:
            return
        for stop in tick_stops(self.model.signal.rate, self._length, after, self._path.produced):
            window = self._path.window(stop - self._length, stop)
            if probabilities := self._continuous(window):
                yield Output(window.end, probabilities)

    def _decide(self, epoch: Epoch) -> Result:
        return decision_on(epoch, self._trial(epoch.window))
