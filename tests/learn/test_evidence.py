from dataclasses import replace

import numpy as np
import pytest

from bcidesk.dsp.repair import Repair
from bcidesk.dsp.stream import Chunk
from bcidesk.learn.online.decoder import Decoder
from bcidesk.learn.results import Decision, Evidence, Logged, Output, evidence_in, stop_when_sure_label
from bcidesk.learn.steps.linear import Linear, Softmax
from bcidesk.learn.steps.mixing import TemporalFilter
from bcidesk.markers import Event
from bcidesk.storage.model_file import load_model, save_model
from tests.builders import noise, stream_info
from tests.cli.shell import bcidesk
from tests.learn.imagers import INFO, NOBODY, TYPICAL, UNUSUAL, imagery, only, personal, typical_model
from tests.learn.toy_adaptation import assert_same_but_for_rounding, play, record_session, session, task_model

CHUNK, CUES = imagery(TYPICAL, 4)
DECODERS = {
    "plain": lambda **options: Decoder(typical_model(), INFO, **options),
    "with a running baseline": lambda **options: Decoder(load_model("left-right"), INFO, **options),
    "personal": personal,
}


def traces(results):
    return [[point for point in only(Evidence, results) if point.cue == d.time] for d in only(Decision, results)]


@pytest.mark.parametrize("kind", DECODERS)
def test_the_trace_runs_from_even_odds_to_the_verdict_and_changes_no_decision(kind):
    results = play(DECODERS[kind](continuous=False, trace=True), CHUNK, CUES)
    for decision, trace in zip(only(Decision, results), traces(results), strict=True):
        assert [point.seconds for point in trace] == [step / 8 for step in range(33)]
        assert set(trace[0].probabilities.values()) == {0.5} != set(trace[8].probabilities.values())
        assert trace[-1].probabilities == decision.probabilities
    assert only(Decision, results) == only(Decision, play(DECODERS[kind](continuous=False, trace=False), CHUNK, CUES))
    logged = [result for result in results if isinstance(result, Logged) and result.record["kind"] == "trace"]
    assert evidence_in(logged) == only(Evidence, results)


@pytest.mark.parametrize("kind", DECODERS)
def test_the_trace_uses_neither_a_later_sample_nor_its_own_label(kind):
    samples = CHUNK.samples.copy()
    samples[CHUNK.stamps >= CUES[-1].time + 2, 0] *= 3
    other = next(cue.label for cue in CUES if cue.label != CUES[-1].label)
    runs = (CHUNK, CUES), (Chunk(samples, CHUNK.stamps), [*CUES[:-1], Event(CUES[-1].time, other)])
    first, second = (traces(play(DECODERS[kind](continuous=False, trace=True), *run))[-1] for run in runs)
    assert first[:17] == second[:17] and first[17] != second[17]


def test_the_evidence_grows_as_the_trial_goes_on():
    results = play(Decoder(typical_model(), INFO), *imagery(TYPICAL, 10))
    pairs = zip(only(Decision, results), traces(results), strict=True)
    course = np.mean([[point.probabilities[decision.label] for point in trace] for decision, trace in pairs], axis=0)
    assert 0.5 < course[8] < course[16] - 0.03 < course[32] - 0.06


def test_chunk_size_changes_no_evidence_output_or_update():
    chunk, cues = imagery(UNUSUAL, 4)
    said = [play(personal(continuous=True, trace=True), chunk, cues, *timing) for timing in [(700,), (13, 0.0)]]
    for kind in (Output, Evidence | Decision | Logged):
        assert_same_but_for_rounding(*(only(kind, results) for results in said))


def test_a_trial_that_overlaps_the_one_before_shows_nothing_of_what_that_one_saw_later():
    early = Event(CUES[0].time + 2, CUES[1].label)
    trace = traces(play(personal(trace=True), CHUNK, [CUES[0], early]))[1]
    assert {point.probabilities["left_hand"] for point in trace[:16]} == {0.5} != {trace[16].probabilities["left_hand"]}


def test_a_model_of_a_wave_at_a_fixed_time_keeps_even_odds_until_its_verdict():
    steps = (TemporalFilter(np.ones((448, 1))),), (Linear(np.ones((1, 2)), np.zeros(1)), Softmax())
    model = replace(typical_model(), trial=replace(typical_model().trial, features=steps[0], classifier=steps[1]))
    trace = traces(play(Decoder(model, INFO), CHUNK, CUES))[0]
    assert {point.probabilities["left_hand"] for point in trace[:-1]} == {0.5} != {trace[-1].probabilities["left_hand"]}


@pytest.mark.parametrize("trace", [True, False])
def test_it_stops_as_soon_as_it_is_sure_and_waits_when_it_is_not(trace):
    marker = Event(100.0, stop_when_sure_label(0.8))
    whole = traces(play(Decoder(typical_model(), INFO), CHUNK, CUES))
    early = only(Decision, play(Decoder(typical_model(), INFO, trace=trace), CHUNK, [marker, *CUES]))
    for decision, points in zip(early, whole, strict=True):
        sure = next(point for point in points if point.seconds >= 1.375 and max(point.probabilities.values()) >= 0.8)
        assert decision.probabilities == sure.probabilities
        assert decision.seconds == pytest.approx(sure.seconds, abs=0.01) and sure.seconds < 3.5
    chunk, cues = imagery(NOBODY, 4)
    unsure = only(Decision, play(Decoder(typical_model(), INFO, trace=trace), chunk, [marker, *cues]))
    assert [decision.seconds for decision in unsure] == pytest.approx([4] * 4, abs=0.01)


def test_a_pause_after_an_early_verdict_does_not_drop_the_trial():
    events = [Event(100.0, stop_when_sure_label(0.6)), CUES[0], Event(CUES[0].time + 3, "pause")]
    assert only(Decision, play(Decoder(typical_model(), INFO), CHUNK, events))[0].correct


def test_the_cue_free_output_comes_back_to_the_centre():
    chunk, _ = imagery(NOBODY, 50)
    chunk.samples[:, 0] *= 1.5
    left = [output.probabilities["left_hand"] for output in only(Output, Decoder(typical_model(), INFO).push(chunk))]
    assert np.mean(left[:80]) > 0.8 and np.mean(left[-800:]) == pytest.approx(0.5, abs=0.06)


def test_decode_gives_the_trace_and_can_stop_early(tmp_path):
    save_model(task_model(), tmp_path / "task.zip")
    command = ("decode", record_session(tmp_path / "run.xdf", *session()).path, "--model", tmp_path / "task.zip")
    trials = bcidesk(*command, "--trace", "--json").json["trials"]
    assert all(trial["trace"][-1] == {"seconds": 1, "probabilities": trial["probabilities"]} for trial in trials)
    assert len(trials[0]["trace"]) == 9 and "trace" not in bcidesk(*command, "--json").json["trials"][0]
    early = bcidesk(*command, "--stop-when-sure", "0.7", "--json").json["trials"]
    assert np.mean([trial["seconds"] for trial in early]) < 0.7
    assert "0.5 to 1" in bcidesk(*command, "--stop-when-sure", "80").err


def test_an_electrode_that_fails_is_soon_mended_in_the_cue_free_output(monkeypatch):
    info, mended, mend = stream_info(rate=128.0), [], Repair.mend
    chunk = noise(info, 6)
    chunk.samples[3 * 128 :, info.names.index("C3")] *= 100
    monkeypatch.setattr(Repair, "mend", lambda *arguments: mended.append(mend(*arguments)) or mended[-1])
    times = [output.time for output in Decoder(load_model("left-right"), info).push(chunk)]
    is_mended = [time for time, (_, bad) in zip(times, mended, strict=True) if bad == ("C3",)]
    assert 103 < is_mended[0] < 103.5 and is_mended[-1] == times[-1]
