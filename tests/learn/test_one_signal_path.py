"""What the shipped model's outputs must not depend on."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import resample_poly

from bcidesk.clock import VirtualClock
from bcidesk.dsp.electrodes import BIOSEMI32
from bcidesk.dsp.stream import Chunk
from bcidesk.learn.online.decoder import Decoder
from bcidesk.learn.results import Decision, Output
from bcidesk.markers import Event
from bcidesk.sources.factory import open_source
from bcidesk.sources.settings import SourceSettings
from bcidesk.storage.model_file import load_model
from tests.builders import stream_info

RATE = 256
SAMPLES = 14 * RATE
CUES = [Event(103.0, "cue/left_hand"), Event(109.3, "cue/right_hand")]


@cache
def eeg():
    clock = VirtualClock()
    source, chunks = open_source(SourceSettings(rate=RATE), clock), []
    while sum(len(chunk.stamps) for chunk in chunks) < SAMPLES:
        clock.sleep(1)
        chunks += filter(None, [source.read(0).chunk])
    return Chunk.join(chunks).samples[:SAMPLES, [source.info.names.index(name) for name in BIOSEMI32]].astype(float)


def decoded(samples, cuts=(), cues=CUES, names=BIOSEMI32, rate=RATE):
    """Rows of (time, probability of the left hand): the outputs, then the decisions. Cues arrive with their chunk."""
    decoder, results = Decoder(load_model("left-right"), stream_info(names, rate)), []
    stamps = 100 + np.arange(len(samples)) / rate + np.random.default_rng(0).normal(0, 2e-4, len(samples))
    for part in filter(len, np.split(np.arange(len(samples)), sorted(cuts))):
        for cue in cues:
            if part[0] <= (cue.time - 100) * rate < part[-1] + 1:
                decoder.hear(cue)
        results += decoder.push(Chunk(samples[part], stamps[part]))
    outputs = [(r.time, r.probabilities["left_hand"]) for r in results if isinstance(r, Output)]
    decisions = [(r.end, r.probabilities["left_hand"]) for r in results if isinstance(r, Decision)]
    return np.reshape(outputs, (-1, 2)), np.reshape(decisions, (-1, 2))


@cache
def whole():
    return decoded(eeg())


def assert_same(results, tolerance=1e-8):
    for result, expected in zip(results, whole(), strict=True):
        np.testing.assert_allclose(result, expected, rtol=0, atol=tolerance)


def test_there_is_a_decision_for_each_cue_and_sixteen_outputs_a_second():
    outputs, decisions = whole()
    assert len(decisions) == len(CUES)
    assert np.mean(np.diff(outputs[:, 0])) == pytest.approx(1 / 16, abs=1e-4)


@settings(max_examples=8)
@given(st.lists(st.integers(1, SAMPLES - 1), max_size=40), st.integers(1, 300))
def test_chunk_size_changes_nothing(cuts, step):
    assert_same(decoded(eeg(), [*cuts, *range(step, min(400 * step, SAMPLES), step)]))


@settings(max_examples=8)
@given(st.integers(1, SAMPLES))
def test_cutting_off_the_future_changes_no_earlier_output(length):
    for result, expected in zip(decoded(eeg()[:length]), whole(), strict=True):
        earlier = expected[expected[:, 0] < 100 + (length - 0.5) / RATE]
        np.testing.assert_allclose(result, earlier, rtol=0, atol=1e-8)


def test_the_cued_class_is_never_seen():
    assert_same(decoded(eeg(), cues=[Event(cue.time, "cue/unknown") for cue in CUES]))


@pytest.mark.parametrize("reference", ["Cz", "T7"])
def test_reference_and_offsets_change_nothing(reference):
    offsets = np.random.default_rng(1).uniform(-40_000, 40_000, 32)
    assert_same(decoded(eeg() - eeg()[:, [BIOSEMI32.index(reference)]] + offsets), 1e-5)


def test_channel_order_and_extra_channels_change_nothing():
    extra = np.random.default_rng(2).normal(0, 500, (SAMPLES, 2))
    assert_same(decoded(np.hstack([eeg(), extra])[:, ::-1], names=(*BIOSEMI32, "FCz", "AUX")[::-1]))


@pytest.mark.parametrize("rate", [128, 500, 2048])
def test_the_rate_hardly_matters(rate):
    samples = resample_poly(eeg(), rate, RATE, padtype="line", window=("kaiser", 9))
    np.testing.assert_allclose(decoded(samples, rate=rate)[1], whole()[1], atol=0.05)
