"""How far a trial pulls the next one to a side, by the rest between them, on PhysioNet subjects 1-60.

python -m tests.benchmarks.rebound

`left-right` decides on a made-up cue some seconds after each trial's imagery has ended. The pull is its log odds for
the side just imagined. That window runs into the next real trial, and these cues mostly alternate. So the trials before
a repeat and those before a change of side weigh the same, which cancels the next trial's own signal.
"""

from itertools import pairwise

import numpy as np
from scipy.stats import sem

from bcidesk.analysis.data.recordings import open_all
from bcidesk.dsp.epochs import EpochCutter, pieces
from bcidesk.dsp.path import SignalPath
from bcidesk.learn.online.running import RunningSteps
from bcidesk.markers import Event
from bcidesk.storage.model_file import load_model
from tests.benchmarks.accuracy import OPTIONS, files_by_person

IMAGERY_SECONDS = 4.1
# The first is the trial itself, for scale. The real rest lasts 4.1 s.
RESTS = (-IMAGERY_SECONDS, 0, 1, 1.5, 2, 2.5, 3, 3.5, 4.1, 5, 6)


def windows(recording, model, cues):
    path = SignalPath(model.signal, recording.info)
    cutter = EpochCutter(path, model.trial.span)
    for event in sorted(Event(cue.time + IMAGERY_SECONDS + rest, "cue/unknown") for cue in cues for rest in RESTS):
        cutter.add(event)
    found = {}
    for chunk in recording.chunks():
        for piece in pieces(chunk, path.input_rate):
            path.push(piece)
            found |= {epoch.event.time: epoch.window for epoch in cutter.ready()}
    return found


def pulls(paths, model):
    """One person's pull after each rest."""
    chains, odds = {rest: RunningSteps(model.trial.steps) for rest in RESTS}, {True: [], False: []}
    for recording in open_all(paths, OPTIONS):
        cues = [event for event in recording.events if model.is_trial(event)]
        found = windows(recording, model, cues[:-2])
        for cue, following in pairwise(cues[:-1]):
            cuts = {rest: found[cue.time + IMAGERY_SECONDS + rest].samples for rest in RESTS}
            side = model.classes.index(cue.value)
            chances = [np.nan if cut is None else chains[rest](cut)[side] for rest, cut in cuts.items()]
            odds[cue.value == following.value].append([np.log(chance / (1 - chance)) for chance in chances])
    return np.mean([np.nanmean(group, axis=0) for group in odds.values()], axis=0)


def main():
    model = load_model("left-right")
    people = np.array([pulls(paths, model) for paths in files_by_person()])
    print("rest (s)  pull (95% interval over people)  against the trial's own signal")
    for rest, pull, error in zip(RESTS, people.mean(axis=0), sem(people), strict=True):
        name = "the trial" if rest < 0 else f"{rest:g}"
        interval = f"({pull - 2 * error:+.2f} to {pull + 2 * error:+.2f})"
        print(f"{name:9} {pull:+.2f} {interval} {pull / people[:, 0].mean():+19.0%}")


if __name__ == "__main__":
    main()
