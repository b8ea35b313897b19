"""Feeds a learner from the stream of one run."""

from collections.abc import Iterable

from bcidesk.dsp.epochs import Epoch, EpochCutter
from bcidesk.dsp.path import SignalPath
from bcidesk.dsp.stream import Chunk, StreamInfo
from bcidesk.learn.adaptation.learner import Learner, entry
from bcidesk.learn.adaptation.order import InOrder, Item
from bcidesk.learn.adaptation.settings import RESET, VERDICT
from bcidesk.learn.results import Logged, Result
from bcidesk.markers import Event


class AdaptiveRun:
    """The learner sees the same sequence however the samples are chunked and however late the markers come.

    That fails only for a marker that is overtaken by a later trial or verdict and its whole window. The log says so.
    """

    def __init__(self, learner: Learner, info: StreamInfo) -> None:
        self._learner = learner
        self._order = InOrder()
        self._notices: list[Logged] = []
        self._latest: float | None = None
        self._verdicts: tuple[SignalPath, EpochCutter] | None = None
        if detector := learner.plan.detector:
            path = SignalPath(detector.signal, info)
            self._verdicts = path, EpochCutter(path, detector.trial.span)

    @property
    def reset_pending(self) -> bool:
        return any(event.label == RESET for event in self._order.held)

    def hear(self, event: Event, is_trial: bool) -> None:
        if self._verdicts:
            self._verdicts[0].hear(event)
        if not is_trial and not self._learner.wants(event):
            return
        if event < self._order.last:
            text = f"The marker {event.label} came out of order, so a replay may adapt differently from here on."
            self._notices.append(Logged(event.time, {"kind": "warning", "text": text}))
        if is_trial:
            self._order.expect(event)
        elif self._verdicts and event.kind == VERDICT:
            self._order.expect(event)
            self._verdicts[1].add(event)
        else:
            self._order.hold(event)

    def push(self, piece: Chunk, trials: Iterable[Epoch]) -> list[Result]:
        """Takes the next samples, and the trials that they complete."""
        if self._latest is None:
            self._announce(float(piece.stamps[0]))
        self._latest = float(piece.stamps[-1])
        if self._verdicts:
            self._verdicts[0].push(piece)
        for epoch in [*trials, *(self._verdicts[1].ready() if self._verdicts else ())]:
            self._order.complete(epoch)
        return self._learn(self._order.release())

    def finish(self, unfinished: Iterable[Epoch]) -> list[Result]:
        for epoch in [*unfinished, *(self._verdicts[1].unfinished() if self._verdicts else ())]:
            self._order.complete(epoch)
        return self._learn(self._order.flush()) + self._learner.end_run(self._latest or 0.0)

    def _announce(self, time: float) -> None:
        self._notices.append(entry(time, "start", **self._learner.plan.record()))
        if self._learner.plan.fallback:
            self._notices.append(Logged(time, {"kind": "warning", "text": self._learner.plan.fallback}))

    def _learn(self, items: list[Item]) -> list[Result]:
        notices, self._notices = self._notices, []
        return [*notices, *(result for item in items for result in self._learner.take(*item))]
