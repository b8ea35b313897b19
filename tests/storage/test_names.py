import re

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from bcidesk.storage.event_names import marker_label
from bcidesk.storage.names import recording_path, safe_label


def test_runs_count_on_from_the_highest(tmp_path):
    first, session, run = recording_path(tmp_path, "01", "motor-imagery")
    assert first == tmp_path / "sub-01/ses-1/eeg/sub-01_ses-1_task-motorimagery_run-1_eeg.xdf"
    assert (session, run) == ("1", 1)
    first.parent.mkdir(parents=True)
    first.with_name(first.name.replace("run-1", "run-9")).touch()
    assert recording_path(tmp_path, "01", "motor-imagery")[2] == 10
    assert recording_path(tmp_path, "01", "motor-imagery", "2")[1:] == ("2", 1)


@given(st.text(list("aZ9 ./\\:*<>\0\né李_-")))
@example("../../x")
@example("李" * 300)
def test_any_text_gives_a_short_label_of_letters_and_digits(text):
    assert re.fullmatch("[A-Za-z0-9]{1,32}", safe_label(text))


def test_different_people_never_share_a_label():
    people = ["Zoe", "Zoë", "1/2", "1-2", "12", "李", "王", "a" * 40, "a" * 41]
    assert len(set(map(safe_label, people))) == len(people)


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("769", "cue/left_hand"),
        (" 772.0", "cue/tongue"),
        ("Right Hand", "cue/right_hand"),
        ("OVTK_GDF_Left", "cue/left_hand"),
        ("770", "cue/up"),
        ("trigger/5", "feedback/error"),
        ("Stimulus/S  5", "feedback/error"),
        ("Response/R  5", "Response/R  5"),
        ("trigger/769", "trigger/769"),
        ("anything else", "anything else"),
    ],
)
def test_markers_are_mapped_then_recognised_then_kept(text, label):
    assert marker_label(text, {"770": "up", "5": "feedback/error"}) == label
