"""Small recordings with known contents."""

import numpy as np

from bcidesk.dsp.stream import Channel, Chunk, StreamInfo
from bcidesk.learn.results import Logged
from bcidesk.markers import Event
from bcidesk.storage.recorder import Recorder

RATE = 128
CHANNELS = ("C3", "Cz", "C4", "Pz")
QUIETENED = {"left_hand": "C4", "right_hand": "C3", "feet": "Cz", "left": "C4", "right": "C3"}


class Draft:
    """Noise whose clock starts at zero, to plant things in."""

    def __init__(self, seconds, seed=0, extra=()):
        self.random = np.random.default_rng(seed)
        self.info = StreamInfo("made", RATE, (*map(Channel, CHANNELS), *extra), simulated=True)
        self.samples = self.random.normal(0, 10, (seconds * RATE, len(self.info.channels))).astype("float32")
        self.stamps = np.arange(len(self.samples)) / RATE
        self.events, self.logs, self.decisions = [], [], []

    def scale(self, channel, start, stop, gain):
        self.samples[int(start * RATE) : int(stop * RATE), self.info.names.index(channel)] *= gain

    def save(self, path, subject="a", session="1", end=True):
        recorder = Recorder(path, self.info, {"subject": subject, "session": session}, (), 0.0)
        for part in np.array_split(np.arange(len(self.stamps)), len(self.stamps) // RATE):
            recorder.write_chunk(Chunk(self.samples[part], self.stamps[part]))
        for event in self.events:
            recorder.write_event(Event(*event))
        for decision in self.decisions:
            recorder.write_decision(decision)
        ending = [(self.stamps[-1], {"kind": "end", "outcome": "finished"})] if end else []
        for entry in self.logs + ending:
            recorder.write_log(Logged(*entry))
        recorder.close()
        return path


def imagery(gains, each, seed=0):
    """Each class's cue multiplies its channel by its gain."""
    draft = Draft(5 * each * len(gains) + 3, seed)
    for number, name in enumerate(np.concatenate([draft.random.permutation(list(gains)) for _ in range(each)])):
        draft.events.append((time := 2.0 + 5 * number, f"cue/{name}"))
        draft.scale(QUIETENED[name], time, time + 4.5, gains[name])
    return draft


def game(gains, triples=5, presses=24, emg=None):
    """`gains` multiply the channel opposite a press, and `emg` the pressing arm's, in each condition."""
    arms = [Channel(f"EMG-{side}", "emg") for side in ("left", "right") if emg]
    draft = Draft(3 * triples * (presses + 4) + 2, extra=arms)
    for number, condition in enumerate(["loc", "normal", "normal"] * triples):
        start = 1.0 + number * (presses + 4)
        draft.events.append((start, f"block/{condition}"))
        for count, side in enumerate(draft.random.permutation(["left", "right"] * (presses // 2))):
            draft.events.append((time := start + 1 + count, f"key/{side}/accepted"))
            draft.scale(QUIETENED[side], time - 0.5, time + 0.5, gains[condition])
            if emg:
                draft.scale(f"EMG-{side}", time - 0.2, time, emg[condition])
        rating = f"rating/valence/{(3 if condition == 'loc' else 7) + number % 2}"
        draft.events += [(start + presses + 1, "block/end"), (start + presses + 2, rating)]
    return draft
