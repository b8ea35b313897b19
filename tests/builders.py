"""Small streams and models for tests."""

import numpy as np

from bcidesk.dsp.electrodes import BIOSEMI32
from bcidesk.dsp.spec import SignalSpec
from bcidesk.dsp.stream import Channel, Chunk, StreamInfo
from bcidesk.learn.model import Chain, Model
from bcidesk.learn.steps.linear import Linear, Softmax
from bcidesk.learn.steps.spectra import Variance


def stream_info(names=BIOSEMI32, rate=256.0, **fields):
    return StreamInfo("test", rate, tuple(Channel(name) for name in names), **fields)


def noise(info, seconds, seed=0, start=100.0):
    count = int(seconds * info.rate)
    samples = np.random.default_rng(seed).normal(0, 10, (count, len(info.channels))).astype(info.dtype)
    return Chunk(samples, start + np.arange(count) / info.rate)


def toy_model(channels=BIOSEMI32):
    """Says left hand when C4 is quieter than C3."""
    weights = np.zeros((1, len(channels)))
    weights[0, channels.index("C4")], weights[0, channels.index("C3")] = 3, -3
    steps = ("left_hand", "right_hand"), (Variance(),), (Linear(weights, np.zeros(1)), Softmax())
    return Model("toy", SignalSpec(channels, ((8.0, 30.0),)), Chain((0.5, 4.0), *steps), Chain((-1.0, 0.0), *steps))
