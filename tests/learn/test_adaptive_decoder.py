from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bcidesk.dsp.stream import Chunk
from bcidesk.errors import BcideskError
from bcidesk.learn.adaptation.catalogue import suitable_rules
from bcidesk.learn.adaptation.plan import plan_adaptation
from bcidesk.learn.adaptation.settings import RULES, AdaptSettings, parse_adapt, signals_for
from bcidesk.learn.online.decoder import Decoder
from bcidesk.learn.results import Decision, Logged, accuracy
from bcidesk.markers import Event
from bcidesk.storage.model_file import load_model, save_model
from tests.builders import toy_model
from tests.learn.toy_adaptation import INFO, assert_same_but_for_rounding, detector_model, play, session, task_model

MODEL, DETECTOR = task_model(), detector_model()
CHUNK, EVENTS = session()
CUES = [event.time for event in EVENTS if event.kind == "cue"]
IN_CHAIN = suitable_rules(MODEL)
EVERY_WAY = [(rule, signal) for rule in IN_CHAIN for signal in signals_for(rule)]
LABEL_FREE = [(rule, signal) for rule, signal in EVERY_WAY if signal not in ("cue", "simulated")]


def adapting(rule, signal=None, model=MODEL, detector=DETECTOR, **values):
    settings = AdaptSettings(rule=rule, signal=signal, detector="detector" if signal == "detector" else None, **values)
    return Decoder(model, INFO, adapt=plan_adaptation(model, settings, detector))


def chances(results):
    return [result.probabilities.get("right_hand") for result in results if isinstance(result, Decision)]


def steps(results, step="update"):
    return [r.record for r in results if isinstance(r, Logged) and r.record.get("step") == step]


def frozen_chances(chunk=CHUNK, events=EVENTS):
    return chances(play(Decoder(MODEL, INFO), chunk, events))


@pytest.mark.parametrize(("rule", "signal"), EVERY_WAY)
def test_every_rule_adapts_beside_an_unchanged_frozen_copy(rule, signal):
    chunk, events = session(gain=1.4)
    results = play(adapting(rule, signal), chunk, events)
    frozen = frozen_chances(chunk, events)
    assert [step["frozen"]["right_hand"] for step in steps(results, "decision")] == frozen
    assert len(steps(results)) == len(frozen) and steps(results)[-1]["updates"] > 0
    assert chances(results)[-1] != pytest.approx(frozen[-1], abs=1e-6)
    if rule != "eblda":
        assert chances(results)[0] == pytest.approx(frozen[0])


@pytest.mark.parametrize("rule", ["sem", "csem", "csem-batch", "mpmlda", "dsa", "eblda"])
def test_rules_for_many_classes_decode_three(rule):
    results = play(adapting(rule, model=task_model(3)), *session(30, classes=3))
    assert accuracy(result for result in results if isinstance(result, Decision)) > 0.75
    assert steps(results)[-1]["updates"] > 0


@given(
    st.sampled_from([("cmac", "detector"), ("errp", "key"), ("csem", "simulated"), ("dsa", "none")]),
    st.integers(16, 900),
    st.floats(-5, 15),
    st.lists(st.tuples(st.floats(100, 136), st.sampled_from(["freeze", "resume", "reset"])), max_size=4),
)
def test_chunk_size_and_marker_lateness_change_no_decision_or_update(way, size, lateness, commands):
    events = EVENTS + [Event(time, f"adapt/{command}") for time, command in commands]
    chunk = Chunk(np.tile(CHUNK.samples, (2, 1)), 100 + np.arange(2 * len(CHUNK.stamps)) / INFO.rate)
    said = [play(adapting(*way), chunk, events, *timing) for timing in [(), (size, lateness)]]
    assert_same_but_for_rounding(*said)


def test_a_command_that_overtakes_the_markers_before_it_waits_for_them():
    reset, decoder = Event(CUES[5] + 0.2, "adapt/reset"), adapting("cmac", "detector")
    decoder.hear(reset)
    results = play(decoder, CHUNK, EVENTS, size=32, lateness=0.5)
    assert_same_but_for_rounding(results, play(adapting("cmac", "detector"), CHUNK, [*EVENTS, reset]))


def test_a_marker_that_comes_out_of_order_is_logged():
    decoder = adapting("pmean")
    play(decoder, CHUNK, EVENTS)
    decoder.hear(Event(CUES[2], "adapt/freeze"))
    assert "out of order" in decoder.finish()[0].record["text"]


@pytest.mark.parametrize(("rule", "signal"), LABEL_FREE)
def test_cue_and_feedback_texts_do_not_reach_rules_that_are_not_supervised(rule, signal):
    hidden = {"cue": "cue/unknown", "feedback": "feedback/correct"}
    blind = [Event(event.time, hidden.get(event.kind, event.label)) for event in EVENTS]
    assert chances(play(adapting(rule, signal), CHUNK, blind)) == chances(play(adapting(rule, signal), CHUNK, EVENTS))


def test_a_supervised_rule_decides_before_it_is_told():
    other = {"cue/left_hand": "cue/right_hand", "cue/right_hand": "cue/left_hand"}
    swapped = [Event(e.time, other[e.label]) if e.time == CUES[6] else e for e in EVENTS]
    first, second = (chances(play(adapting("csem", "cue"), CHUNK, events)) for events in (EVENTS, swapped))
    assert first[:7] == second[:7] and first[7] != second[7]


@pytest.mark.parametrize("rule", ["csem", "errp"])
def test_the_error_signal_speaks_of_the_verdict_shown_and_not_of_the_rules_own_decision(rule):
    """A faultless key on scripted verdicts tells the true class, exactly as the cue does."""
    chunk, events = session(gain=1.4)
    assert chances(play(adapting(rule, "key"), chunk, events)) == chances(play(adapting(rule, "cue"), chunk, events))


def test_the_detector_reads_errors_from_the_signal():
    updates = steps(play(adapting("errp", "detector", false_alarms=0.01), CHUNK, EVENTS))
    assert [step["error"] > 0.5 for step in updates] == [False, False, True] * 4
    assert [step["detected"] for step in updates] == [False, False, True] * 4


def test_a_sure_detector_teaches_what_the_cue_would():
    told, read = (chances(play(adapting("csem", s, rate=0.2), CHUNK, EVENTS)) for s in ("cue", "detector"))
    assert read == pytest.approx(told, abs=0.02)


def test_nothing_is_learned_between_freeze_and_resume():
    commands = [Event(CUES[3] - 0.1, "adapt/freeze"), Event(CUES[8] - 0.1, "adapt/resume")]
    updates = steps(play(adapting("pmean"), CHUNK, EVENTS + commands))
    assert [step["skipped"] for step in updates[3:9]] == ["adaptation is frozen"] * 5 + [""]
    assert updates[7]["change"] == updates[2]["change"] != updates[8]["change"]


def test_reset_goes_back_to_the_trained_model():
    adapted = chances(play(adapting("cmac"), CHUNK, [*EVENTS, Event(CUES[8] - 0.1, "adapt/reset")]))
    assert adapted[7] != pytest.approx(frozen_chances()[7]) and adapted[8] == pytest.approx(frozen_chances()[8])


@pytest.mark.parametrize(
    ("offset", "factor", "reason"),
    [(0.3, 50, "times the usual"), (0.3, np.nan, "C4 went bad"), (1.8, 50, "after its verdict")],
)
def test_a_bad_trial_causes_no_update(offset, factor, reason):
    samples = CHUNK.samples.copy()
    samples[np.abs(CHUNK.stamps - CUES[5] - offset) < 0.1, 1] *= factor
    updates = steps(play(adapting("cmac", "detector"), Chunk(samples, CHUNK.stamps), EVENTS))
    assert reason in updates[5]["skipped"] and updates[5]["change"] == updates[4]["change"]
    assert not updates[8]["skipped"]


def test_a_dropped_trial_causes_no_update_and_lends_its_verdict_to_no_other():
    results = play(adapting("cmac", "detector"), CHUNK, [*EVENTS, Event(CUES[5] + 0.5, "gap")])
    assert [step["trial"] for step in steps(results)] == CUES[:5] + CUES[6:]


def test_a_poor_detector_gives_way_to_an_unsupervised_rule():
    results = play(adapting("errp", "detector", detector=detector_model(separation=0.0)), CHUNK, EVENTS)
    assert "too poor to help" in steps(results, "start")[0]["fallback"]
    assert chances(results) == chances(play(adapting("pmean"), CHUNK, EVENTS))


@pytest.mark.parametrize(
    ("rule", "classes"), [*((rule, 2) for rule in IN_CHAIN), ("mpmlda", 3), ("eblda", 3), ("sem", 3)]
)
def test_a_saved_model_decides_as_the_adapted_one_and_adapts_further(rule, classes, tmp_path):
    decoder = adapting(rule, model=task_model(classes))
    play(decoder, *session(classes=classes, gain=1.4))
    save_model(decoder.adapted_model("saved"), tmp_path / "saved.zip")
    saved = load_model(tmp_path / "saved.zip")
    decoder.start_run(INFO)
    expected = chances(play(decoder, CHUNK, [Event(100.0, "adapt/freeze"), *EVENTS]))
    assert chances(play(Decoder(saved, INFO), CHUNK, EVENTS)) == pytest.approx(expected)
    assert chances(play(adapting(rule, model=saved), CHUNK, EVENTS))[0] == pytest.approx(expected[0], abs=0.05)
    assert saved.card.accuracy is None


def test_a_model_that_was_just_reset_has_nothing_to_save():
    decoder = adapting("pmean")
    play(decoder, CHUNK, EVENTS)
    decoder.hear(Event(200.0, "adapt/reset"))
    with pytest.raises(BcideskError, match="nothing new"):
        decoder.adapted_model("saved")


@pytest.mark.parametrize(
    ("rule", "model", "complaint"),
    [
        ("cmac", task_model(3), "for two classes.*Choose sem, csem, csem-batch, mpmlda"),
        ("sem", toy_model(), "no projections.*Choose pmean, mpmlda"),
        ("dsa", toy_model(), "no covariance"),
        ("pmean", replace(MODEL, extras={"adapt_counts": np.array([80.0, 20.0])}), "equally common"),
    ],
)
def test_a_rule_that_does_not_suit_the_model_is_refused(rule, model, complaint):
    with pytest.raises(BcideskError, match=complaint):
        adapting(rule, model=model)


def test_a_task_model_is_no_detector():
    with pytest.raises(BcideskError, match="no error detector"):
        adapting("cmac", "detector", detector=MODEL)


def test_a_rule_alone_uses_the_cue_only_if_it_cannot_do_without():
    assert {rule for rule in RULES if parse_adapt(rule, {}).signal != "none"} == {"errp", "personal", "calibrate"}
    assert "supervised" in parse_adapt("errp", {}).describe()
    assert parse_adapt("cmac", {"detector": "mine.zip", "false-alarms": "0.05"}).signal == "detector"


@pytest.mark.parametrize(
    ("rule", "options", "complaint"),
    [
        ("magic", {}, "choose from errp"),
        (None, {"rate": "0.1"}, "needs a rule"),
        ("pmean", {"speed": "1"}, "no setting 'speed'"),
        ("pmean", {"rate": "nan"}, "rate"),
        ("pmean", {"signal": "cue"}, "takes the signal none"),
        ("errp", {"signal": "detector"}, "detector=MODEL"),
        ("cmac", {"fallback": "errp"}, "needs no error signal"),
    ],
)
def test_wrong_settings_name_the_remedy(rule, options, complaint):
    with pytest.raises(BcideskError, match=complaint):
        parse_adapt(rule, options)
