import re
from datetime import datetime, timedelta

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from bcidesk.storage.interpretation.event_names import marker_label
from bcidesk.storage.names import count_recordings, known_subject, recording_path, safe_label, similar_subject
from bcidesk.storage.xdf.encode import file_header


def test_runs_count_on_from_the_highest(tmp_path):
    first, session, run = recording_path(tmp_path, "01", "motor-imagery")
    assert first == tmp_path / "sub-01/ses-1/eeg/sub-01_ses-1_task-motorimagery_run-1_eeg.xdf"
    assert (session, run) == ("1", 1)
    first.parent.mkdir(parents=True)
    first.with_name(first.name.replace("run-1", "run-9")).touch()
    assert recording_path(tmp_path, "01", "motor-imagery")[2] == 10
    assert recording_path(tmp_path, "01", "motor-imagery", "2")[1:] == ("2", 1)


def record(out, subject, session=None, hours_ago=0):
    path, session, _ = recording_path(out, subject, "resting", session)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(file_header(datetime.now().astimezone() - timedelta(hours=hours_ago)))
    return session


@pytest.mark.parametrize(
    ("first", "again"), [("P01", "p01"), ("aB-01", "Ab-01 "), ("ZoË", "zoe\u0308"), ("Юля", "юЛЯ")]
)
def test_capitals_do_not_make_a_second_subject(tmp_path, first, again):
    record(tmp_path, first)
    record(tmp_path, again)
    assert known_subject(tmp_path, again) == first
    assert count_recordings(tmp_path, again) == 2
    assert len(list(tmp_path.iterdir())) == 1
    assert similar_subject(tmp_path, again) is None


def test_a_code_that_resembles_a_known_one_stays_apart_but_is_pointed_out(tmp_path):
    record(tmp_path, "P01")
    assert known_subject(tmp_path, "p-1") == "p-1"
    assert [similar_subject(tmp_path, code) for code in ("p-1", "P10", "P101")] == ["sub-P01", None, None]


@pytest.mark.parametrize(("first", "second"), [("1", "2"), ("09", "10"), ("01", "02"), ("pre", "2")])
def test_a_returning_subject_gets_the_next_session_for_the_whole_visit(tmp_path, first, second):
    record(tmp_path, "P01", first, hours_ago=24)
    assert record(tmp_path, "P01", hours_ago=2) == second
    assert record(tmp_path, "p01") == second
    assert record(tmp_path, "P02") == "1"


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
