"""What the engine starts a subject from, what it keeps of them, and which model decodes their run again."""

from dataclasses import replace

import pytest

from bcidesk.analysis.replay.model_choice import model_for
from bcidesk.analysis.reports.kinds import ReportOptions
from bcidesk.analysis.reports.pages.recording import build as report_on
from bcidesk.engine.decoding import GuardedDecoder
from bcidesk.engine.messages import UseModel
from bcidesk.errors import BcideskError
from bcidesk.learn.adaptation.settings import AdaptSettings
from bcidesk.learn.results import Decision
from bcidesk.learn.shipped import ELSEWHERE
from bcidesk.markers import Event
from bcidesk.progress import silent
from bcidesk.storage.model_file import load_model
from bcidesk.storage.models.memory import remembered
from bcidesk.storage.reader import open_recording
from tests.builders import stream_info
from tests.cli.shell import bcidesk
from tests.learn.imagers import INFO, UNUSUAL, imagery, only
from tests.paradigms.rehearsal import HANDS, Rehearsal, build, model_of

PERSONAL = AdaptSettings(rule="personal")


def take(folder, trials, before=(), cued=True):
    decoding, (chunk, cues) = (
        GuardedDecoder(UseModel(None, PERSONAL, HANDS, "A", folder), INFO),
        imagery(UNUSUAL, trials),
    )
    for event in [*(Event(chunk.stamps[0], label) for label in before), *cues]:
        decoding.hear(event if cued or event.kind != "cue" else Event(event.time, "cue/unknown"))
    return [*decoding.push(chunk), *decoding.finish(chunk.stamps[-1])]


@pytest.mark.parametrize(("cued", "left"), [(True, [3]), (False, [])])
def test_a_reset_sets_the_subject_aside_however_much_is_learned_after_it(tmp_path, cued, left):
    take(tmp_path, 2)
    take(tmp_path, 3, ["adapt/reset"], cued)
    assert [known.trials for known in remembered(tmp_path)] == left
    assert [known.trials for known in remembered(tmp_path / "set-aside")] == [2]


def test_nothing_is_chosen_for_a_subject_of_whom_nothing_is_known(tmp_path):
    results = take(tmp_path, 2, cued=False)
    assert [decision.predicted for decision in only(Decision, results)] == [None, None]
    assert ["motor-imagery" in warning["text"] for warning in only("warning", results)] == [True]
    take(tmp_path, 2)
    assert all(decision.predicted for decision in only(Decision, take(tmp_path, 2, cued=False)))


def test_only_a_default_model_gives_way_on_a_cap_that_it_cannot_use():
    use, cap = UseModel("left-right", PERSONAL, HANDS, is_default=True), stream_info(("P3", "P4", "O1", "O2"))
    decoding = GuardedDecoder(use, cap)
    assert (decoding.info.unsuited, decoding.header["model"]["reference"]) == ("left-right", None)
    assert GuardedDecoder(use, stream_info()).info.name == "left-right"
    with pytest.raises(BcideskError, match="lacks these electrodes"):
        GuardedDecoder(replace(use, is_default=False), cap)


@pytest.mark.parametrize(("name", "classes"), [("motor-imagery", HANDS), ("covert-attention", ("left", "right"))])
def test_a_rule_that_learns_from_the_key_has_the_subject_asked_for_it(name, classes):
    short = {"trials": 2} if name == "motor-imagery" else {"runs": 1, "trials": 2}
    run = Rehearsal(name, replace(model_of(classes), adapting="personal", signal="key"), classes[0], **short)
    assert run.values("key") == ["error"]


@pytest.mark.parametrize("name", ["resting", "questionnaire", "self-paced"])
def test_a_rule_is_refused_where_it_would_do_nothing(name):
    build(name, model_of())
    with pytest.raises(BcideskError, match="would do nothing"):
        build(name, replace(model_of(), adapting="pmean"))


def test_a_run_is_decoded_again_by_the_model_for_its_classes(tmp_path):
    options = ("--source", "sim", "--rate", 128, "--fast", "--subject", "A", "--out", tmp_path, "--json")
    lights = ("--set", "frequencies=15,19", "--set", "mode=free", "--set", "trials=1")
    recording = open_recording(bcidesk("run", "ssvep", *options, *lights).json["recording"])
    assert model_for(None, [recording], None).classes == ("15hz", "19hz", "idle")
    del recording.header["model"]
    assert model_for(None, [recording], None).name == "left-right"
    for label, name in (("cue/feet", "hands-feet"), ("cue/13hz", "ssvep")):
        recording.events = [Event(0.0, label)]
        assert model_for(None, [recording], None).name == name


def test_the_other_laboratories_figure_belongs_to_the_shipped_file():
    assert list(ELSEWHERE) == [load_model("left-right").digest]


@pytest.fixture(scope="module")
def visit(tmp_path_factory):
    """Imagery and then the cursor, whose file comes first by name."""
    out = tmp_path_factory.mktemp("visit")
    options = ("--source", "sim", "--rate", 128, "--fast", "--subject", "A", "--out", out, "--adapt", "personal")
    runs = [bcidesk("run", name, *options, "--set", "trials=2", "--json").json for name in ("motor-imagery", "cursor")]
    return out, runs


def test_a_folder_is_never_decoded_by_a_memory_of_its_own_trials(visit):
    again = bcidesk("decode", visit[0], "--adapt", "personal", "--json").json
    live = [each for run in visit[1][::-1] for each in open_recording(run["recording"]).decisions()]
    assert [trial["probabilities"] for trial in again["trials"]] == [pytest.approx(d.probabilities) for d in live]
    assert again["adaptation"]["people"][0]["trials"] == 4
    assert again["live_cursor"] == {name: visit[1][1][name] for name in ("hits", "misses", "timeouts")}


def test_the_report_gives_the_verdict_on_the_person_and_any_warning(visit):
    recording = open_recording(visit[1][1]["recording"])
    log = recording.log
    recording.log = lambda kind: [replace(e, record=e.record | {"warning": "The eyes."}) for e in log(kind)]
    page = report_on([recording], ReportOptions(), silent)
    assert "after 4 cued trials in all: too early to tell" in " ".join(page.findings)
    assert "The eyes." in page.cautions and page.tone == "warning"
