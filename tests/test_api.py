import subprocess
import sys

import numpy as np
import pytest

import bcidesk
from bcidesk.storage.model_file import save_model
from tests.builders import noise, stream_info, toy_model
from tests.storage.files import record


@pytest.fixture
def recorded(tmp_path):
    info = stream_info(rate=128.0, simulated=True)
    chunk = noise(info, 10)
    chunk.samples[:, info.names.index("C4")] *= 0.3
    record(tmp_path / "run.xdf", chunk, [(102.0, "cue/left_hand"), (109.0, "cue/right_hand")], info)
    return tmp_path / "run.xdf", chunk


def test_importing_bcidesk_imports_nothing_heavy():
    check = "import sys, bcidesk; sys.exit(any(name in sys.modules for name in ('numpy', 'pydantic', 'bcidesk.api')))"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0


def test_a_recording_opens_as_a_raw_in_volts(recorded):
    with pytest.warns(UserWarning, match="simulated"):
        raw = bcidesk.read_raw(recorded[0])
    assert np.allclose(raw.get_data().T * 1e6, recorded[1].samples)
    assert [(note["onset"], note["description"]) for note in raw.annotations] == [
        (2, "cue/left_hand"),
        (9, "cue/right_hand"),
    ]
    assert raw.get_montage().get_positions()["ch_pos"]["C3"][0] < 0


def test_a_loaded_model_decodes_and_says_why_it_drops_a_trial(recorded, tmp_path):
    save_model(toy_model(), tmp_path / "toy.zip")
    with pytest.warns(UserWarning, match="simulated"):
        decided, dropped = bcidesk.decode(recorded[0], bcidesk.load_model(tmp_path / "toy.zip"))
    assert (decided.onset, decided.label, decided.predicted) == (2.0, "left_hand", "left_hand")
    assert (dropped.predicted, "end before" in dropped.problem) == (None, True)


def test_a_mistake_raises_the_public_error(tmp_path):
    with pytest.raises(bcidesk.BcideskError, match="does not exist"):
        bcidesk.decode(tmp_path / "none.xdf")
