from dataclasses import replace

import pytest

from bcidesk.analysis.replay.decoding import decode, describe_missing
from bcidesk.learn.adaptation.catalogue import suitable_rules
from bcidesk.learn.adaptation.settings import RULES, AdaptSettings
from bcidesk.learn.model import Card
from bcidesk.markers import Event
from bcidesk.storage.model_file import load_model, save_model
from tests.cli.shell import bcidesk
from tests.learn.toy_adaptation import detector_model, record_session, session, task_model


@pytest.fixture
def model(tmp_path):
    save_model(task_model(), tmp_path / "task.zip")
    return tmp_path / "task.zip"


def test_decode_lists_trials_and_keeps_dropped_ones_apart(tmp_path, model):
    chunk, events = session()
    file = record_session(tmp_path / "run.xdf", chunk, [*events, Event(104.5, "gap")], simulated=True).path
    result = bcidesk("decode", file, "--model", model, "--json").json
    first = result["trials"][0]
    assert (first["file"], first["onset"], first["label"]) == (str(file), pytest.approx(1.0), events[0].value)
    assert first["probability"] == first["probabilities"][first["predicted"]] > 0.5
    assert [(trial["onset"], trial["reason"]) for trial in result["dropped"]] == [
        (pytest.approx(4.0), "a gap or pause falls in its window")
    ]
    assert result["accuracy"] == sum(trial["label"] == trial["predicted"] for trial in result["trials"]) / 11
    assert "(simulated)" in bcidesk("decode", file, "--model", model).out


@pytest.mark.parametrize(("subjects", "carries_on"), [("AA", True), ("AB", False), ((None, None), False)])
def test_what_was_learned_carries_over_only_within_one_known_subject(tmp_path, subjects, carries_on):
    runs = [record_session(tmp_path / f"{n}.xdf", *session(gain=1.4), {"subject": subjects[n]}) for n in (0, 1)]
    first, second = decode(runs, task_model(), AdaptSettings(rule="pmean")).runs
    assert (first.decisions != second.decisions) == carries_on


def test_a_file_without_known_cues_lists_the_markers_it_has(tmp_path, model):
    file = record_session(tmp_path / "run.xdf", session()[0], [Event(103.0, "S7")]).path
    refused = bcidesk("decode", file, "--model", model)
    assert refused.code == 2 and "S7" in refused.err and "--events" in refused.err
    assert len(bcidesk("decode", file, "--model", model, "--events", "S7=left_hand", "--json").json["trials"]) == 1


def test_a_rule_alone_states_its_signal_and_the_result_can_be_saved(tmp_path, model):
    file = record_session(tmp_path / "run.xdf", *session(gain=1.6)).path
    printed = bcidesk("decode", file, "--model", model, "--adapt", "errp", "--save", tmp_path / "new.zip").out
    assert "errp (supervised" in printed and "frozen" in printed
    assert "updates by errp" in load_model(tmp_path / "new.zip").card.summary


def test_a_detector_is_refused_where_no_marker_says_what_was_shown(tmp_path, model):
    chunk, events = session()
    file = record_session(tmp_path / "run.xdf", chunk, [event for event in events if event.kind != "verdict"]).path
    save_model(detector_model(), tmp_path / "detector.zip")
    refused = bcidesk(
        "decode", file, "--model", model, "--adapt", "cmac", "--adapt-set", f"detector={tmp_path}/detector.zip"
    )
    assert refused.code == 2 and "which class was shown" in refused.err


@pytest.mark.parametrize(
    ("live", "warning"),
    [
        ({"model": {"name": "other", "digest": "0"}}, "another model, other"),
        ({"adapt": {"rule": "cmac"}}, "--adapt cmac"),
        ({"adapt": None}, "no adaptation"),
        ({"adapt": AdaptSettings(rule="pmean", rate=0.1).model_dump()}, "--adapt-set rate=0.1"),
    ],
)
def test_a_difference_from_the_live_run_is_named(tmp_path, live, warning):
    run = record_session(tmp_path / "run.xdf", *session(), header={"model": {"name": "task", "digest": ""}} | live)
    assert warning in decode([run], task_model(), AdaptSettings(rule="pmean")).warnings[-1]


def test_missing_electrodes_come_with_what_the_card_says_they_cost():
    card = Card(accuracy=0.72, smaller_caps=(("motor strip", 3, 0.65), ("one", 1, 0.51)))
    text = describe_missing(replace(task_model(), card=card), ["Fz"])
    assert "Fz" in text and "72.0%" in text and "65.0% with 3 (motor strip)" in text


@pytest.mark.parametrize("model", ["left-right", "hands-feet"])
def test_every_rule_suits_the_shipped_models(model):
    assert suitable_rules(load_model(model)) == [rule for rule in RULES if rule != "calibrate"]


def test_real_imagery_is_decoded_with_a_warning_about_the_training_data(real_data):
    result = bcidesk("decode", real_data / "physionet/S007/S007R04.edf", "--adapt", "cmac", "--json").json
    assert len(result["trials"]) == 15 and result["adaptation"]["updates"] >= 12
    assert any("scores too high" in warning for warning in result["warnings"])
