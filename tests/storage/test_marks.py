import pytest

from bcidesk.analysis.replay.decoding import decode
from bcidesk.errors import BcideskError
from bcidesk.storage.marks import Marks, load_marks, marks_path, save_marks
from bcidesk.storage.reader import open_recording
from bcidesk.storage.settings_file import save_settings
from tests.builders import noise, stream_info, toy_model
from tests.storage.files import record, warns


@pytest.fixture
def path(tmp_path):
    info, cues = stream_info(rate=128.0), [(100.0 + onset, "cue/left_hand") for onset in (2, 8, 14, 20)]
    record(tmp_path / "run.xdf", noise(info, 26), [*cues, (121.0, "channel/good/F3")], info)
    return tmp_path / "run.xdf"


def test_marks_are_tidied_and_saved_beside_an_unchanged_recording(path):
    before = path.read_bytes()
    assert load_marks(path) == Marks()
    save_marks(path, Marks(((5.0, 3.0), (9.0, 10.0), (4.0, 6.0)), ("F3",)))
    assert load_marks(path) == Marks(((3.0, 6.0), (9.0, 10.0)), ("F3",))
    assert open_recording(path).bad_spans == [(103.0, 106.0), (109.0, 110.0)]
    assert path.read_bytes() == before


def test_trials_that_touch_or_lie_in_a_bad_span_are_dropped_and_bad_channels_repaired(path):
    save_marks(path, Marks(((3.0, 3.1), (13.0, 19.0)), ("F3",)))
    decisions = decode([open_recording(path)], toy_model()).decisions
    assert [bool(decision.probabilities) for decision in decisions] == [False, True, False, True]
    assert all("F3" in decision.bad_channels for decision in decisions[1::2])


def test_a_marked_channel_that_is_absent_is_reported(path):
    save_marks(path, Marks(channels=("A7",)))
    assert warns(open_recording(path), "A7")


@pytest.mark.parametrize("values", [{"spans": [[1, "2"]]}, {"spans": 3}, {"channels": "C3"}])
def test_damaged_marks_are_refused_rather_than_ignored(path, values):
    save_settings(marks_path(path), "marks", values)
    with pytest.raises(BcideskError, match="Correct the file or delete it"):
        open_recording(path)
