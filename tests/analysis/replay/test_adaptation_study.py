from dataclasses import replace

import pytest

from bcidesk.analysis.replay.adaptation_study import compare, detection_error, study_adaptation
from bcidesk.analysis.replay.decoding import decode
from bcidesk.learn.adaptation.settings import AdaptSettings
from bcidesk.storage.model_file import save_model
from tests.cli.shell import bcidesk
from tests.learn.toy_adaptation import detector_model, record_session, session, task_model


@pytest.fixture
def runs(tmp_path):
    return [record_session(tmp_path / f"{n}.xdf", *session(20, seed=n, gain=1.5), {"subject": "A"}) for n in (1, 2)]


def test_the_study_decides_as_decode_does(runs, tmp_path):
    save_model(detector_model(), tmp_path / "detector.zip")
    ways = [
        AdaptSettings(rule="cmac", detector=str(tmp_path / "detector.zip")),
        AdaptSettings(rule="errp", signal="key", rate=0.3),
        AdaptSettings(rule="dsa"),
    ]
    _, frozen, outcomes = compare(runs, task_model(), ways, detector_model())
    for settings, outcome in ({None: frozen} | outcomes).items():
        assert list(outcome.correct[0]) == [d.correct for d in decode(runs, task_model(), settings).decisions]
    assert all(outcome.accuracy > frozen.accuracy for outcome in outcomes.values())


def test_the_study_covers_rules_rates_and_qualities_and_lists_what_it_refused(runs):
    model = task_model()
    model = replace(model, extras={key: value for key, value in model.extras.items() if key != "adapt_reference"})
    study = study_adaptation(runs[:1], model, detector_model(separation=0.0))
    assert list(study.refused) == ["dsa", "personal"] and "too poor" in study.notes[0]
    assert {outcome.settings.signal for outcome in study.rules} == {"none", "key", "cue"}
    pmean = [outcome.accuracy for outcome in study.rates if outcome.settings.rule == "pmean"]
    assert pmean[0] < max(pmean)
    assert {outcome.settings.rule for outcome in study.qualities} == {"errp", "csem", "cmac"}


def test_the_simulated_signal_errs_as_often_as_the_beta_distribution_says():
    assert [detection_error(w) for w in (1, 2.5, 4)] == pytest.approx([0.031, 0.164, 0.363], abs=0.001)


def test_the_report_leads_with_the_best_rule_that_needs_no_cue(runs, tmp_path):
    save_model(task_model(), tmp_path / "task.zip")
    arguments = ("--model", tmp_path / "task.zip", "--out", tmp_path / "report.html", "--json")
    result = bcidesk("report", "adaptation", runs[0].path, *arguments).json
    best = max(rule["accuracy"] for rule in result["rules"] if rule["signal"] != "cue")
    assert result["frozen"] == decode(runs[:1], task_model()).accuracy < best
    assert f"{best:.1%} against the frozen model's {result['frozen']:.1%}" in result["conclusion"]
    assert "Accuracy by learning rate" in (tmp_path / "report.html").read_text(encoding="utf-8")
