"""One recording, the means to write it as other programs do, and a check that it was read rightly."""

import numpy as np

from bcidesk.storage.export.annotations import annotate
from bcidesk.storage.export.mne_raw import to_raw

NAMES, RATE = ("C3", "Cz", "C4"), 128
EEG = np.random.default_rng(0).normal(0, 14, (1280, 16)).round(2)
TIMES = np.arange(1280) / RATE
CUES = [("cue/left_hand", 128), ("cue/right_hand", 640)]
HANDS = {"1": "left_hand", "2": "right_hand"}
UNIX = 1_700_000_000
NUMBERED = tuple(f"Ch{n}" for n in range(1, 17))


def check(recording, names=NAMES, rate=RATE, markers=CUES, expected=EEG):
    """Rate, EEG channels, microvolts, and markers with their samples, as MNE's users get them."""
    eeg = recording.info.indices("eeg")
    assert (recording.info.rate, tuple(recording.info.names[index] for index in eeg)) == (rate, tuple(names))
    np.testing.assert_allclose(to_raw(recording).get_data(eeg).T * 1e6, expected[:, : len(names)], atol=0.11)
    assert [(note.label, note.sample) for note in annotate(recording)] == markers


def pulses(codes, rest=0, length=1):
    line = np.full(1280, float(rest))
    for row, code in codes.items():
        line[row : row + length] = code
    return line


CODES = pulses({128: 1, 640: 2})
NUMBERS = [("1", 128), ("2", 640)]


def table(path, columns, top="", separator=","):
    """`columns` is a list, or a dictionary if they have headings. A number stands for a column of it."""
    headings = [separator.join(columns)] if isinstance(columns, dict) else []
    values = [[c] * 1280 if np.isscalar(c) else c for c in (columns.values() if headings else columns)]
    rows = [separator.join(map(str, row)) for row in zip(*values, strict=True)]
    path.write_text("\n".join([*top.splitlines(), *headings, *rows, ""]))
    return path


def named(names=NAMES):
    return dict(zip(names, EEG.T, strict=False))


def clock(seconds):
    return [f"10:00:{second:06.3f}" for second in seconds]


def bursts(rate, size):
    """Each sample is stamped when its packet is unpacked."""
    rows = np.arange(1280)
    return (rows // size + 1) * size / rate + rows % size * 1e-5


def texts(cells):
    return [cells.get(row, "") for row in range(1280)]


COUNTER = np.arange(1280) % 256
AT_250 = np.arange(1280) / 250
UNICORN = np.column_stack([EEG[:, :8], EEG[:, 8:14] / 999, np.full(1280, 80), np.arange(1280), np.ones(1280)])
UNICORN_NAMES = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
