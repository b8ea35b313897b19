import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bcidesk.dsp.triggers import TriggerDecoder


def decoded(words, cuts=()):
    decode, words = TriggerDecoder(), np.asarray(words, np.float32)
    pieces = zip(np.split(words, cuts), np.split(np.arange(len(words), dtype=float), cuts), strict=True)
    return [(int(time), int(label[8:])) for piece in pieces for time, label in decode(*piece)]


@pytest.mark.parametrize("idle", [0, 0xFF, 0xFF00, 0xFCFF, 0xFFFF, 0xF0])
def test_pulses_give_the_same_codes_whatever_the_idle_level_and_the_upper_bits(idle):
    lines = np.repeat([0, 1, 0, 5, 6, 0, 256, 0], [50, 5, 50, 5, 5, 50, 5, 50]) ^ idle
    upper = np.where(np.arange(len(lines)) < 30, -0x7F0000, -0x400000)
    assert decoded(upper + lines) == [(50, 1), (105, 5), (110, 6), (165, 256)]


@pytest.mark.parametrize("first", [7, 255])
def test_a_stream_that_begins_in_a_pulse_or_before_the_port_is_cleared_still_gives_true_codes(first):
    assert decoded(np.repeat([first, 0, 3, 0], [5, 50, 5, 5])) == [(55, 3)]


def test_a_stream_that_begins_in_a_low_pulse_learns_the_idle_level():
    assert decoded(np.repeat([254, 255, 253, 255], [5, 50, 5, 5]))[1:] == [(55, 2)]


@given(st.lists(st.sampled_from([0, 1, 254, 255, -8191999, np.nan, np.inf]), max_size=60), st.lists(st.integers(0, 60)))
def test_chunk_size_changes_nothing(words, cuts):
    assert decoded(words, sorted(cuts)) == decoded(words)
