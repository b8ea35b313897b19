"""People whose rhythms are planted in noise, and a model of the typical one, for testing evidence and `personal`."""

import numpy as np

from bcidesk.dsp.spec import SignalSpec
from bcidesk.dsp.stream import Chunk
from bcidesk.learn.adaptation.plan import plan_adaptation
from bcidesk.learn.adaptation.settings import AdaptSettings
from bcidesk.learn.model import Chain, Model
from bcidesk.learn.online.decoder import Decoder
from bcidesk.learn.results import Decision, Logged
from bcidesk.learn.steps.linear import Linear, Softmax
from bcidesk.learn.steps.spectra import Variance
from bcidesk.markers import IMAGERY_CLASSES, Event
from tests.builders import noise, stream_info

NAMES = ("C3", "C4", "Cz", "P3", "P4", "Pz", "F7", "F8")
INFO = stream_info(NAMES, rate=128.0)
TRIAL_SECONDS = 6.5
# The electrode that each class quietens.
TYPICAL, UNUSUAL, NOBODY = ("C4", "C3"), ("Cz", "Pz", "P3", "P4", "C3"), ()


def typical_model():
    steps = ("left_hand", "right_hand"), (Variance(),), (Linear(np.array([[-3.0, 3.0]]), np.zeros(1)), Softmax())
    signal = SignalSpec(("C3", "C4"), ((8.0, 30.0),), average_reference=False)
    return Model("typical", signal, Chain((0.5, 4.0), *steps), Chain((-1.0, 0.0), *steps), digest="typical")


def imagery(pattern, trials=30, classes=2, seed=0, depth=0.6):
    """Samples and cues of a run, in which each class scales its electrode's 8-30 Hz by `depth` for four seconds."""
    samples, stamps = noise(INFO, 3 + trials * TRIAL_SECONDS, seed)
    hertz, events = np.fft.rfftfreq(len(stamps), 1 / INFO.rate), []
    rhythms = np.fft.irfft(np.fft.rfft(samples, axis=0) * (abs(hertz - 19) < 11.5)[:, None], len(stamps), axis=0)
    for trial, label in enumerate(np.random.default_rng(seed).permutation(np.arange(trials) % classes)):
        events.append(Event(stamps[0] + 3 + trial * TRIAL_SECONDS, f"cue/{IMAGERY_CLASSES[label]}"))
        if pattern:
            place = during(stamps, events[-1]), NAMES.index(pattern[label])
            samples[place] -= (1 - depth) * rhythms[place]
    return Chunk(samples, stamps), events


def during(stamps, cue):
    return (stamps >= cue.time) & (stamps < cue.time + 4)


def personal(model=None, info=INFO, continuous=False, trace=False, **settings):
    model = model or typical_model()
    return Decoder(model, info, continuous, plan_adaptation(model, AdaptSettings(rule="personal", **settings)), trace)


def only(kind, results):
    if isinstance(kind, str):
        return [result.record for result in results if isinstance(result, Logged) and result.record["kind"] == kind]
    return [result for result in results if isinstance(result, kind)]


def late_accuracy(results, trials=15):
    return np.mean([decision.correct for decision in only(Decision, results)[-trials:]])
