import itertools
import socket

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bcidesk.errors import BcideskError
from bcidesk.sources.actiview.frames import FrameCutter, decode_words, encode_words, name_channels
from bcidesk.sources.actiview.layout import LayoutWatch, layout_problem
from bcidesk.sources.actiview.pace import Pace
from bcidesk.storage.reader import open_recording
from tests.cli.shell import bcidesk
from tests.sources.amplifiers import MK2_IDLE, Received, actiview, counts, wire, with_status


def test_random_packets_are_recorded_to_the_exact_count_with_negative_values_and_triggers(tmp_path):
    values, status = counts(4096, 40), np.full(4096, MK2_IDLE)
    values[3000, :4] = -(2**23), 2**23 - 1, -1, 0
    status[500:510] += 5
    status[2000:2001] += 255
    out = tmp_path / "run.xdf"
    with actiview(with_status(values, status)) as address:
        layout = "--channels", 40, "--rate", 2048, "--status", "--cap", "biosemi32"
        outcome = bcidesk("record", "--source", address, *layout, "--seconds", 2, "--model", "none", "--out", out)
    assert outcome.code == 0, outcome.err
    recording = open_recording(out)
    samples, stamps = recording.samples.read(0, len(recording.samples))
    np.testing.assert_array_equal(samples.astype(float)[:, :40] * 32, values)
    np.testing.assert_array_equal(samples[:, 40].astype(int) & 0xFFFFFF, status)
    assert recording.events == [(stamps[500], "trigger/5"), (stamps[2000], "trigger/255")]
    assert (recording.info.names[7], recording.info.names[32]) == ("C3", "EX1")


def test_a_wrong_channel_count_is_refused_with_the_right_one(connect):
    with (
        actiview(with_status(counts(2048, 72))) as address,
        pytest.raises(BcideskError, match="--channels 72 --status"),
    ):
        connect(address, channels=64, rate=2048)


def test_a_wrong_rate_becomes_a_fault_that_names_the_right_one(connect):
    with actiview(counts(512 * 30, 32), rate=512) as address:
        got = Received(connect(address, channels=32, rate=2048))
        got.until(lambda: "--rate 512" in got.fault)


def test_a_new_connection_starts_on_a_frame_and_is_checked_again(connect):
    first, second = with_status(counts(300, 32)), with_status(counts(300, 32, seed=1), MK2_IDLE ^ 0x500000)
    with actiview(first, second, counts(600, 40)) as address:
        got = Received(connect(address, channels=32, rate=2048, status=True))
        got.until(lambda: "--channels 40 and without --status" in got.fault)
    trusted = [d for d in got.deliveries if d.chunk and not d.fault]
    np.testing.assert_array_equal(
        np.vstack([d.chunk.samples for d in trusted])[:, :32] * 32, np.vstack([first, second])[:, :32]
    )
    assert sum(d.reconnected for d in trusted) == 1
    assert trusted[0].health == {"Battery": ("charged", True), "CMS": ("in range", True)}
    assert trusted[-1].health == {"Battery": ("low", False), "CMS": ("out of range", False)}


def test_mistakes_in_the_settings_are_explained(connect):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"actiview:127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(BcideskError, match="Press Start"):
            connect(address, channels=32, rate=2048)
        with pytest.raises(BcideskError, match=r"--channels.*--rate"):
            connect(address)
    with pytest.raises(BcideskError, match="not an ActiView address"):
        connect("actiview:127.0.0.1:port", channels=32, rate=2048)


LAYOUTS = list(itertools.product((8, 16, 32, 40, 64, 72, 128, 264), (False, True)))


@pytest.mark.parametrize("sent", LAYOUTS)
def test_every_mix_up_of_usual_layouts_is_caught_and_no_right_one_is_doubted(sent):
    values = counts(2048 // sent[0] + 1, sent[0])
    words = decode_words(wire(with_status(values) if sent[1] else values))
    for claimed in [*LAYOUTS, (sent[0] + 1, False), (sent[0] - 1, True)]:
        problem = layout_problem(words, *claimed)
        if claimed == sent:
            assert not problem
        else:
            assert f"--channels {sent[0]} {'--status' if sent[1] else 'and without'}" in problem, claimed


@pytest.mark.parametrize(
    "values",
    [
        np.zeros((99, 32), int),
        np.arange(99 * 32).reshape(99, 32) - 1000,
        np.add.outer(np.arange(99), 1000 * np.arange(32)),
        np.random.default_rng(0).integers(-(2**23), 2**23, (99, 32)),
        np.random.default_rng(0).normal(-259_500 * 32, 32, (99, 32)).astype(int),
    ],
)
def test_test_signals_and_railed_electrodes_are_not_taken_for_a_wrong_layout(values):
    assert not layout_problem(decode_words(wire(values)), 32, False)
    assert not layout_problem(decode_words(wire(with_status(values))), 32, True)


def test_a_layout_changed_during_a_connection_is_noticed_but_a_jolt_is_not():
    watch = LayoutWatch(32)
    for frames in np.split(np.vstack([counts(200, 32), counts(200, 32, seed=1)]), 25):
        watch.see(frames)
    assert not watch.problem
    for frames in np.split(counts(128, 40).reshape(-1, 32), 10):
        watch.see(frames)
    assert "has changed" in watch.problem


def paced(true_rate, claimed, seconds, delay=lambda time: 0.0):
    """Stamp errors, gaps and problems for packets that come 64 times a second, with jitter."""
    pace, random, size = Pace(claimed, 0.0), np.random.default_rng(0), round(true_rate / 64)
    errors, gaps, problems, arrival = [], 0, set(), 0.0
    for taken in (np.arange(1, 64 * seconds) * size - 1) / true_rate:
        arrival = max(arrival, taken + delay(taken) + random.exponential(0.005))
        gaps += pace.jumps_next
        errors.append(pace.stamp(size, arrival)[-1] - taken)
        problems.add(pace.problem)
    return np.array(errors), gaps, problems - {""}


def test_stamps_follow_a_drifting_amplifier_through_jitter_and_a_stall():
    errors, gaps, problems = paced(2048.4, 2048, 300, delay=lambda time: 1.5 * (100 < time < 100.02))
    assert np.abs(errors).max() < 0.002
    assert (gaps, problems) == (0, set())


def test_samples_lost_in_actiview_become_one_gap():
    errors, gaps, problems = paced(2048, 2048, 30, delay=lambda time: 0.8 * (time > 10))
    assert (gaps, problems) == (1, set())
    assert errors[-1] == pytest.approx(0.8, abs=0.005)


@pytest.mark.parametrize(("true_rate", "claimed"), [(2048, 512), (1024, 2048), (512, 500)])
def test_a_wrong_rate_is_named(true_rate, claimed):
    (problem,) = paced(true_rate, claimed, 15)[2]
    assert f"--rate {true_rate}" in problem


def test_channels_are_named_in_activiews_order():
    names = [channel.name for channel in name_channels(72, status=True)]
    assert [names[index] for index in (0, 32, 63, 64, 71, 72)] == ["A1", "B1", "B32", "EX1", "EX8", "Status"]


@given(st.binary(max_size=600), st.integers(1, 9), st.lists(st.integers(0, 600)))
def test_any_bytes_cut_anywhere_give_the_same_frames(data, width, cuts):
    cut, edges = FrameCutter(width), [0, *sorted(cuts), 600]
    frames = np.vstack([cut(data[start:stop]) for start, stop in itertools.pairwise(edges)])
    expected = [int.from_bytes(data[at : at + 3], "little", signed=True) for at in range(0, len(data) - 2, 3)]
    assert frames.ravel().tolist() == expected[: len(expected) // width * width]
    assert encode_words(frames) == data[: 3 * frames.size]
    assert layout_problem(frames.ravel(), width, False) == "" or len(frames) >= 6
