from dataclasses import replace

import numpy as np
import pytest

from bcidesk.dsp.electrodes import BIOSEMI32, standard_name
from bcidesk.dsp.epochs import EpochCutter, cut_epochs
from bcidesk.dsp.path import SignalPath
from bcidesk.dsp.spec import SignalSpec
from bcidesk.dsp.stream import Channel, Chunk, StreamInfo
from bcidesk.errors import BcideskError
from bcidesk.markers import Event, bad_channel_label, eog_regression_label
from tests.builders import noise, stream_info

SPEC = SignalSpec(BIOSEMI32, ((8.0, 30.0),))
INFO = stream_info()


def windows(chunk, cues, others=(), info=INFO, spec=SPEC):
    events = [*others, *(Event(time, "cue/x") for time in cues)]
    epochs = cut_epochs(SignalPath(spec, info), (0.0, 2.0), [chunk], events, lambda event: event.kind == "cue")
    return [epoch.window for epoch in epochs]


@pytest.mark.parametrize(
    ("label", "name"),
    [("FPz", "Fpz"), ("Fc5.", "FC5"), ("C3..", "C3"), ("EEG C3-REF", "C3"), ("T3", "T7"), ("C3-C4", "C3-C4")],
)
def test_electrode_names_are_normalised(label, name):
    assert standard_name(label) == name


@pytest.mark.parametrize("poison", [np.nan, np.inf, -1e30])
def test_invalid_samples_mark_their_channel_and_leave_no_trace(poison):
    clean = noise(INFO, 12)
    samples = clean.samples.copy()
    samples[600:700, 7] = poison
    during, after = windows(Chunk(samples, clean.stamps), [102, 108])
    assert during.bad_channels == ("C3",)
    assert np.isfinite(during.samples).all()
    assert after.bad_channels == ()
    np.testing.assert_allclose(after.samples, windows(clean, [108])[0].samples, atol=1e-6)


def test_a_channel_marked_bad_has_no_influence_until_it_is_marked_good():
    chunk = noise(INFO, 12)
    other = Chunk(chunk.samples.copy(), chunk.stamps)
    other.samples[:, 7] = noise(INFO, 12, seed=1).samples[:, 7]
    marks = [Event(100.5, bad_channel_label("C3", True)), Event(106, bad_channel_label("C3", False))]
    first, second = (windows(data, [102, 108], marks) for data in (chunk, other))
    np.testing.assert_allclose(first[0].samples, second[0].samples)
    assert not np.allclose(first[1].samples, second[1].samples)


def test_eog_regression_removes_what_the_eyes_add():
    info = StreamInfo("test", 256.0, (*INFO.channels, Channel("VEOG", "eog")))
    clean = noise(info, 30)
    clean.samples[:, -1] *= 10
    blinking = Chunk(clean.samples.copy(), clean.stamps)
    blinking.samples[:, :32] += np.outer(clean.samples[:, -1], np.linspace(0.15, 0, 32))
    truth = windows(clean, [125], info=info)[0].samples
    errors = [
        (windows(blinking, [125], [Event(100, eog_regression_label(on))], info)[0].samples - truth).std()
        for on in (False, True)
    ]
    assert errors[1] < errors[0] / 5


def test_an_event_waits_for_its_samples_and_a_late_one_gets_the_same_window():
    chunk, cue = noise(INFO, 10), Event(103, "cue/x")
    path = SignalPath(SPEC, INFO)
    cutter = EpochCutter(path, (0.0, 2.0))
    cutter.add(cue)
    path.push(Chunk(chunk.samples[:1200], chunk.stamps[:1200]))
    assert not list(cutter.ready())
    path.push(Chunk(chunk.samples[1200:], chunk.stamps[1200:]))
    cutter.add(cue)
    early, late = cutter.ready()
    np.testing.assert_array_equal(early.window.samples, late.window.samples)


def test_trials_without_whole_data_are_dropped_with_a_reason():
    chunk = noise(INFO, 20)
    chunk.stamps[1300:] += 1.0
    results = windows(chunk, [90, 101, 104, 110, 115, 120.5], [Event(111, "pause")])
    assert [window.samples is not None for window in results] == [False, True, False, False, True, False]
    assert all(window.problem for window in results if window.samples is None)


def test_a_span_marked_bad_drops_the_trials_that_touch_it():
    span = [Event(104, "bad-span/start"), Event(109, "bad-span/stop")]
    results = windows(noise(INFO, 13), [101, 103, 105, 108, 110], span)
    assert [window.samples is not None for window in results] == [True, False, False, False, True]


def test_a_first_cue_needs_only_half_its_baseline():
    cues = [Event(100.9, "cue/x"), Event(101.4, "cue/x")]
    too_early, early = cut_epochs(SignalPath(SPEC, INFO), (-2.0, 4.0), [noise(INFO, 6)], cues, bool)
    assert too_early.window.samples is None
    assert early.window.samples.shape == (1, 32, 6 * 128)
    assert early.window.samples[..., :50].std() == pytest.approx(early.window.samples.std(), rel=0.2)


def test_volts_are_converted_once():
    volts = StreamInfo("test", 256.0, tuple(replace(channel, unit="volts") for channel in INFO.channels))
    chunk = noise(INFO, 5)
    small = Chunk(chunk.samples.astype(float) * 1e-6, chunk.stamps)
    np.testing.assert_allclose(
        windows(small, [102], info=volts)[0].samples, windows(chunk, [102])[0].samples, atol=1e-8
    )


def test_a_stream_without_the_electrodes_or_the_rate_is_refused():
    with pytest.raises(BcideskError, match="Fz, Cz"):
        SignalPath(SPEC, stream_info(BIOSEMI32[:-2]))
    with pytest.raises(BcideskError, match="50 Hz"):
        SignalPath(SPEC, stream_info(rate=50.0))
