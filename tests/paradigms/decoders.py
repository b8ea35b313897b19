"""Stands in for the engine: plays traces of evidence to a paradigm's runner, one for each cue."""

from bcidesk.engine.messages import Log
from bcidesk.learn.results import Decision, Evidence
from bcidesk.stage.plan import StageSettings
from bcidesk.stage.runner import Runner

HANDS = ("left_hand", "right_hand")


def steady(right, seconds=4.0):
    """A trace that says the same from its first second on. A trace is a list of (seconds, probabilities)."""
    times = [step / 8 for step in range(round(8 * seconds) + 1)]
    return [(time, dict(zip(HANDS, (1 - right, right) if time >= 1 else (0.5, 0.5), strict=True))) for time in times]


class TracePlayer:
    """`trace_for(cue's class)` gives each trial's trace, whose last point is its verdict. An empty one is dropped."""

    def __init__(self, trace_for):
        self._trace_for = trace_for
        self._cue, self._label, self._left = None, None, None

    def feed(self, runner, time):
        cues = [(at, label) for label, at in runner.paradigm.marked_at.items() if label.startswith("cue/")]
        # A simulated player makes up its mind in the frame after the cue.
        if cues and max(cues)[0] != self._cue and time > max(cues)[0]:
            self._cue, self._label = max(cues)
            self._left = list(self._trace_for(self._label[4:])) or [(4.0, {})]
        while self._left and self._cue + self._left[0][0] <= time:
            seconds, probabilities = self._left.pop(0)
            if probabilities:
                runner.hear(Evidence(self._cue, self._cue + seconds, seconds, probabilities), time)
            if not self._left:
                runner.hear(Decision(self._cue, self._cue + seconds, self._label[4:], probabilities), time)


def play(paradigm, trace_for, watch=lambda scene: None, frame=0.1, until=lambda: False):
    """Runs a paradigm to its end, and returns its log."""
    sent, decoder, time = [], TracePlayer(trace_for), 0.0
    runner = Runner(paradigm, StageSettings(headless=True), False, sent.append)
    while not (runner.outcome or until()):
        time += frame
        decoder.feed(runner, time)
        runner.advance(time)
        runner.flipped(time)
        watch(runner.scene)
    return [command.record for command in sent if isinstance(command, Log)]
