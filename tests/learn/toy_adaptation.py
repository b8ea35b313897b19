"""Gaussian toy problems, and a small model and stream on which every rule can run."""

from dataclasses import is_dataclass, replace

import numpy as np
import pytest

from bcidesk.dsp.spec import SignalSpec
from bcidesk.dsp.stream import Chunk
from bcidesk.learn.adaptation.gaussians import Gaussians
from bcidesk.learn.adaptation.projections import adaptation_extras, reference_extras
from bcidesk.learn.adaptation.rule import JudgedTrial
from bcidesk.learn.model import Chain, Model
from bcidesk.learn.online.decoder import Decoder
from bcidesk.learn.results import Logged
from bcidesk.learn.steps.linear import Linear, Softmax
from bcidesk.learn.steps.spectra import Variance
from bcidesk.markers import Event
from bcidesk.storage.reader import open_recording
from bcidesk.storage.recorder import Recorder
from tests.builders import noise, stream_info

NAMES = ("C3", "C4", "Pz", "Fz")
CLASSES = ("left_hand", "right_hand", "feet")
INFO = stream_info(NAMES, rate=128.0)
SIGNAL = SignalSpec(NAMES, ((8.0, 30.0),), average_reference=False)
TRIAL_SECONDS = 3.0


def gaussians(means):
    count, size = np.shape(means)
    return Gaussians(
        np.zeros(size), np.eye(size), np.array(means), np.tile(np.eye(size), (count, 1, 1)), np.full(count, 50.0)
    )


def draw(means, count, seed):
    rng = np.random.default_rng(seed)
    labels = rng.integers(len(means), size=count)
    return np.array(means)[labels] + rng.normal(size=(count, len(means[0]))), labels


def teach(rule, points, labels, evidence):
    """Decides each point, then updates with `evidence(decided, label)`. Gives which decisions were right."""
    right = []
    for point, label in zip(points, labels, strict=True):
        probabilities = Softmax().apply(rule.step.apply(point[np.newaxis]))[0]
        decided = int(probabilities.argmax())
        right.append(decided == label)
        rule.update(JudgedTrial(point, probabilities), evidence(decided, label))
    return np.array(right)


def task_model(classes=2):
    """Class k makes channel k quieter."""
    rng = np.random.default_rng(0)
    labels = np.arange(120) % classes
    windows = rng.normal(0, 5.8, (120, 1, 4, 44)) * (1 - 0.25 * np.eye(4)[labels])[:, None, :, None]
    weights = -4.0 * np.eye(4)[:classes]
    weights = np.diff(weights, axis=0) if classes == 2 else weights
    linear = Linear(weights, np.zeros(len(weights)))
    extras = adaptation_extras(Variance().apply(windows), labels, linear) | reference_extras(windows)
    return Model(
        "task", SIGNAL, Chain((0.0, 1.0), CLASSES[:classes], (Variance(),), (linear, Softmax())), extras=extras
    )


def detector_model(separation=4.0):
    """An error makes Fz louder than Pz. It was validated with the two kinds of verdict `separation` apart."""
    wrong = np.arange(200) % 5 == 0
    scores = np.random.default_rng(1).normal(size=200) + separation * (wrong - 0.5)
    linear = Linear(np.array([[0.0, 0, -4, 4]]), np.array([-2.0]))
    chain = Chain((0.1, 0.9), ("correct", "error"), (Variance(),), (linear, Softmax()))
    extras = {"validation_probability": 1 / (1 + np.exp(-scores)), "validation_label": wrong.astype(float)}
    return replace(task_model(), name="detector", trial=chain, trigger="feedback", extras=extras)


def session(trials=12, classes=2, seed=0, gain=1.0):
    """Samples and markers of a run in which every third verdict is wrong. `gain` on C3 shifts the features."""
    samples, stamps = noise(INFO, 1 + trials * TRIAL_SECONDS, seed)
    samples[:, 0] *= gain
    events = []
    for trial, label in enumerate(np.random.default_rng(seed).permutation(np.arange(trials) % classes)):
        cue, wrong = stamps[0] + 1 + trial * TRIAL_SECONDS, trial % 3 == 2
        samples[(stamps >= cue) & (stamps < cue + 1), label] *= 0.75
        samples[(stamps >= cue + 1.5) & (stamps < cue + 2.5), 3] *= 1 + wrong
        events += [
            Event(cue, f"cue/{CLASSES[label]}"),
            Event(cue + 1.5, f"feedback/{'error' if wrong else 'correct'}"),
            Event(cue + 1.5, f"verdict/{CLASSES[(label + wrong) % classes]}"),
            *([Event(cue + 2.0, "key/error")] if wrong else []),
        ]
    return Chunk(samples, stamps), events


def play(decoder: Decoder, chunk, events, size=512, lateness=-np.inf):
    """Everything the decoder says when markers are heard `lateness` seconds after their time."""
    waiting, results = sorted(events), []
    for start in range(0, len(chunk.stamps), size):
        while waiting and waiting[0].time + lateness <= chunk.stamps[start]:
            decoder.hear(waiting.pop(0))
        results += decoder.push(Chunk(chunk.samples[start : start + size], chunk.stamps[start : start + size]))
    assert not waiting
    return results + decoder.finish()


def leaves(value):
    if is_dataclass(value):
        value = vars(value)
    if isinstance(value, dict):
        value = sorted(value.items())
    return [leaf for part in value for leaf in leaves(part)] if isinstance(value, list | tuple) else [value]


def assert_same_but_for_rounding(first, second):
    assert leaves(first) == pytest.approx(leaves(second), abs=1e-9)


def record_session(path, chunk, events, header=None, simulated=False):
    info = replace(INFO, simulated=simulated)
    recorder = Recorder(path, info, {"simulated": simulated} | (header or {}), (), float(chunk.stamps[0]))
    recorder.write_chunk(chunk)
    for event in events:
        recorder.write_event(event)
    recorder.write_log(Logged(float(chunk.stamps[-1]), {"kind": "end", "outcome": "finished"}))
    recorder.close()
    return open_recording(path)
