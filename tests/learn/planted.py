"""Small data sets in which each class has its own rhythm and its own slow wave."""

import numpy as np

from bcidesk.dsp.stream import Channel, Chunk, StreamInfo
from bcidesk.learn.pipelines.registry import pipelines
from bcidesk.learn.results import Logged
from bcidesk.markers import IMAGERY_CLASSES, Event
from bcidesk.storage.recorder import Recorder

# Those that take classes of any name.
GENERAL_PIPELINES = [name for name in pipelines() if name != "fbcca"]
CHANNELS = ("C3", "C4", "O1", "O2")
RATE = 128.0
# Seconds from one marker to the next, and of the response.
INTERVAL, RESPONSE = 3.0, 1.0
QUICK = {"window": (0.0, RESPONSE)}


def response(label, random, channels):
    times = np.arange(int(RESPONSE * RATE)) / RATE
    wave = 25 * np.sin(2 * np.pi * 11 * times + random.uniform(0, 7)) + 25 * np.sin(2 * np.pi * times)
    return np.outer(np.eye(channels)[label] + np.eye(channels)[label + 2 if label < 2 else 0] * (label < 2), wave)


def trials(count=36, classes=2, seed=0):
    """(trials, channels, samples) from 2 s before the marker, and labels."""
    random = np.random.default_rng(seed)
    labels = random.permutation(np.arange(count) % classes)
    windows = random.normal(0, 10, (count, len(CHANNELS), int(INTERVAL * RATE)))
    windows[..., -int(RESPONSE * RATE) :] += [response(label, random, len(CHANNELS)) for label in labels]
    return windows, labels


def record(
    path,
    subject="a",
    count=24,
    classes=IMAGERY_CLASSES[:2],
    seed=0,
    trigger="cue",
    lead=0.0,
    extra=(),
    names=CHANNELS,
    header=None,
    events=(),
    logs=(),
):
    """`lead` puts the marker that long after the response starts. `extra` channels are copies of the first."""
    windows, labels = trials(count, len(classes), seed)
    signal = np.pad(np.hstack(list(windows)), ((0, 0), (128, 256)), mode="reflect")
    signal = np.vstack([signal, *(signal[:1] for _ in extra)]).T.astype("float32")
    info = StreamInfo("planted", RATE, (*map(Channel, names), *extra))
    recorder = Recorder(path, info, {"subject": subject} | (header or {}), (), 0.0)
    recorder.write_chunk(Chunk(signal, np.arange(len(signal)) / RATE))
    for index, label in enumerate(labels if trigger else ()):
        recorder.write_event(Event(INTERVAL * (index + 1) + lead, f"{trigger}/{classes[label]}"))
    for event in events:
        recorder.write_event(Event(*event))
    for entry in logs:
        recorder.write_log(Logged(0.0, entry))
    recorder.close()
    return path
