import numpy as np
import pytest

from bcidesk.analysis.replay.decoding import decode
from bcidesk.errors import BcideskError
from bcidesk.learn.adaptation.own_model import MirroredModel, OwnModel
from bcidesk.learn.adaptation.personal import Memory, blank_model, carried_over, own_electrodes
from bcidesk.learn.adaptation.plan import plan_adaptation
from bcidesk.learn.adaptation.progress import NO_CONTROL, READY, SOME_CONTROL, TOO_EARLY, LearningProgress, TrialMarks
from bcidesk.learn.adaptation.settings import AdaptSettings
from bcidesk.learn.maths.matrices import vectorise
from bcidesk.learn.online.decoder import Decoder
from bcidesk.learn.results import Decision, Logged, Output
from bcidesk.markers import IMAGERY_CLASSES, Event
from bcidesk.storage.model_file import load_model, save_model
from bcidesk.storage.models.memory import memory_folder, remembered
from bcidesk.storage.reader import open_recording
from tests.builders import stream_info
from tests.cli.shell import bcidesk
from tests.learn.imagers import (
    INFO,
    NAMES,
    TYPICAL,
    UNUSUAL,
    during,
    imagery,
    late_accuracy,
    only,
    personal,
    typical_model,
)
from tests.learn.toy_adaptation import play

HANDS = ("left_hand", "right_hand")


@pytest.fixture(scope="module")
def learned():
    """A person whom the typical model cannot read: what was said in their first run, and the model after it."""
    decoder = personal()
    return play(decoder, *imagery(UNUSUAL, 40)), decoder.adapted_model("them")


def chances(results):
    return [decision.probabilities["left_hand"] for decision in only(Decision, results)]


def test_it_starts_as_the_given_model_and_learns_an_unusual_person(learned):
    results, frozen = learned[0], play(Decoder(typical_model(), INFO, False), *imagery(UNUSUAL, 40))
    assert chances(results)[0] == chances(frozen)[0]
    assert late_accuracy(results) == 1 and late_accuracy(frozen) < 0.75
    marks = only("personal", results)
    assert [mark["correct"] for mark in marks] == [decision.correct for decision in only(Decision, results)]
    assert [mark["frozen_correct"] for mark in marks] == [decision.correct for decision in only(Decision, frozen)]
    assert (marks[0]["verdict"], marks[-1]["verdict"], marks[-1]["warning"]) == (TOO_EARLY, READY, "")


def test_someone_it_cannot_read_gets_even_odds_and_is_told_so():
    chunk, cues = imagery(TYPICAL, 60)
    labels = np.random.default_rng(1).permutation([cue.label for cue in cues])
    results = play(personal(), chunk, [Event(cue.time, str(label)) for cue, label in zip(cues, labels, strict=True)])
    sure = [decision.probability for decision in only(Decision, results)]
    assert sure[0] > 0.9 and np.mean(sure[-20:]) < 0.58
    last = only("personal", results)[-1]
    assert (last["verdict"], last["advice"]) == (NO_CONTROL, "try hands against feet")


@pytest.mark.parametrize("classes", [2, 5])
def test_it_learns_from_nothing(classes):
    results = play(personal(blank_model(IMAGERY_CLASSES[:classes], INFO)), *imagery(UNUSUAL, 45, classes))
    assert only(Decision, results)[0].probability == pytest.approx(1 / classes)
    assert late_accuracy(results) > 0.9 and only("personal", results)[-1]["frozen_accuracy"] is None


def test_it_decides_before_it_is_told():
    chunk, cues = imagery(UNUSUAL, 8)
    other = next(cue.label for cue in cues if cue.label != cues[5].label)
    first, second = (
        chances(play(personal(), chunk, c)) for c in (cues, [*cues[:5], (Event(cues[5].time, other)), *cues[6:]])
    )
    assert first[:6] == second[:6] and first[6] != second[6]


def test_without_cues_it_learns_from_the_error_key():
    chunk, cues = imagery(UNUSUAL, 30)
    events = [Event(cue.time + 4.2, "verdict/left_hand") for cue in cues]
    events += [Event(cue.time + 4.8, "key/error") for cue in cues if cue.value != "left_hand"]
    results = play(personal(signal="key"), chunk, events + [Event(cue.time, "cue/unknown") for cue in cues])
    assert [decision.predicted for decision in only(Decision, results)[-10:]] == [cue.value for cue in cues[-10:]]
    assert chances(results) == chances(play(personal(signal="key"), chunk, events + cues))


def test_the_eyes_electrodes_teach_it_nothing():
    assert own_electrodes(INFO) == NAMES[:6]
    assert late_accuracy(play(personal(), *imagery(("F7", "F8"), 30)), 20) < 0.75


@pytest.mark.parametrize(("hertz", "channel", "words"), [(5.0, "F7", "the eyes"), (38.0, "P3", "muscles")])
def test_it_warns_when_an_artifact_tells_the_class_as_well(hertz, channel, words):
    chunk, cues = imagery(UNUSUAL, 30)
    for cue in cues:
        rows = during(chunk.stamps, cue) & (cue.value == "left_hand")
        chunk.samples[rows, NAMES.index(channel)] += 30 * np.sin(2 * np.pi * hertz * chunk.stamps[rows])
    warning = only("personal", play(personal(), chunk, cues))[-1]["warning"]
    assert words in warning and warning.count("by itself") == 1


def test_the_cue_free_output_gains_from_what_was_learned(learned):
    chunk, cues = imagery(UNUSUAL, 8, seed=1)

    def share_right(model):
        outputs = only(Output, Decoder(model, INFO).push(chunk))
        return np.mean([o.probabilities[c.value] > 0.5 for c in cues for o in outputs if 2 < o.time - c.time < 4])

    assert share_right(learned[1]) > 0.9 > 0.65 > share_right(typical_model())


def test_a_saved_person_is_read_from_the_first_trial_and_only_goes_on_by_this_rule(learned, tmp_path):
    save_model(learned[1], tmp_path / "them.zip")
    saved, run = load_model(tmp_path / "them.zip"), imagery(UNUSUAL, 6, seed=1)
    results = play(Decoder(saved, INFO, False), *run)
    assert late_accuracy(results) == 1 and results == only(Decision, results)
    assert chances(results) == chances(play(Decoder(learned[1], INFO, False), *run))
    assert only("personal", play(personal(saved), *run))[-1]["trials"] == 46
    with pytest.raises(BcideskError, match=r"has learned a person.*Choose personal"):
        plan_adaptation(saved, AdaptSettings(rule="pmean"))


def test_what_was_learned_carries_over_to_another_model_but_not_to_another_cap(learned):
    model = carried_over(learned[1], blank_model(HANDS[::-1], INFO), INFO)
    assert late_accuracy(play(personal(model), *imagery(UNUSUAL, 6, seed=1))) == 1
    before, after = (Memory.of(each).trust.weights for each in (learned[1], model))
    assert before[0] != pytest.approx(after[0]) and before[1:] == pytest.approx(after[1:])
    assert carried_over(learned[1], typical_model(), stream_info()) is None
    assert carried_over(learned[1], blank_model(("hands", "feet"), INFO), INFO) is None


def test_reset_forgets_the_person(learned):
    chunk, cues = imagery(UNUSUAL, 2, seed=1)
    results = play(personal(learned[1]), chunk, [Event(100.0, "adapt/reset"), *cues])
    assert chances(results)[0] == chances(play(Decoder(typical_model(), INFO, False), chunk, cues))[0]


def test_an_output_goes_out_before_the_own_models_are_fitted_again(monkeypatch):
    said, learn = [], OwnModel.learn
    monkeypatch.setattr(OwnModel, "learn", lambda *arguments: (said.append("fit"), learn(*arguments)))
    chunk, cues = imagery(UNUSUAL, 1)
    decoder = personal(continuous=True)
    decoder.hear(cues[0])
    for result in decoder.results_of(chunk):
        said.append(type(result))
    assert said[said.index(Decision) - 1 :][:5] == [Output, Decision, Logged, Logged, Logged]
    assert said.index("fit") == said.index(Decision) + 4


def test_the_mirrored_model_learns_one_hand_from_the_other():
    left, right = (np.tile(vectorise(np.diag(powers)), (4, 1)) for powers in ([0.0, -1, 0], [-1.0, 0, 0]))
    scores = []
    for kind in (OwnModel, MirroredModel):
        model = kind(("C3", "C4", "Cz"), HANDS, 4)
        model.learn(left[None], np.array([[1.0, 0]]), np.ones(1))
        scores.append(np.diff(model.scores(right))[0])
    assert scores[0] == pytest.approx(0) and scores[1] > 0.1


def verdicts(accuracy, confidence, trials, seed):
    progress = LearningProgress(HANDS)
    for hit in np.random.default_rng(seed).random(trials) < accuracy:
        progress.add(TrialMarks(hit, -1, -1, -1, -1, np.log(2 * (confidence if hit else 1 - confidence))))
        yield progress.standing()["verdict"]


def test_guessing_is_seldom_called_control_however_often_one_looks():
    assert np.mean([bool({READY, SOME_CONTROL} & set(verdicts(0.5, 0.65, 100, seed))) for seed in range(100)]) < 0.05
    assert [*verdicts(0.85, 0.8, 40, 0)][-1] == READY


@pytest.mark.parametrize(
    ("classes", "names", "complaint"),
    [(("a",), NAMES, "2 to 5 different"), (tuple("abcdef"), NAMES, "2 to 5"), (HANDS, ("Fp1", "Fp2"), "the eyes")],
)
def test_what_it_cannot_learn_is_refused(classes, names, complaint):
    with pytest.raises(BcideskError, match=complaint):
        blank_model(classes, stream_info(names))


def run(out, subject="A", *more):
    options = ("--source", "sim", "--rate", 128, "--fast", "--set", "trials=2", "--adapt", "personal", "--json")
    return bcidesk("run", "motor-imagery", "--subject", subject, "--out", out, *options, *more).json


def test_a_subject_is_remembered_and_each_recording_alone_repeats_its_decisions(tmp_path):
    assert [run(tmp_path, name)["personal"]["trials"] for name in "AB"] == [2, 2]
    second = run(tmp_path, "a", "--session", 2)
    [known] = remembered(memory_folder(tmp_path, "A"))
    assert (second["personal"]["trials"], known.trials, known.simulated) == (4, 4, True)
    known.path.write_bytes(b"damaged")
    again = bcidesk("decode", second["recording"], "--adapt", "recorded", "--json").json
    live = open_recording(second["recording"]).decisions()
    assert [trial["probabilities"] for trial in again["trials"]] == [pytest.approx(d.probabilities) for d in live]
    third = run(tmp_path)
    assert third["personal"]["trials"] == 2 and "set aside" in " ".join(open_recording(third["recording"]).warnings)
    assert [path.read_bytes() for path in known.path.parent.glob("*/*.zip")] == [b"damaged"]


def test_a_run_without_a_model_is_decoded_again_without_one(tmp_path):
    result = run(tmp_path, "A", "--set", "classes=left_hand,feet,tongue", "--set", "trials=3")
    again = bcidesk("decode", result["recording"], "--json").json
    live = open_recording(result["recording"]).decisions()
    assert [trial["probabilities"] for trial in again["trials"]] == [pytest.approx(d.probabilities) for d in live]
    assert len(live[0].probabilities) == 3 and again["adaptation"]["frozen_accuracy"] is None


def test_it_learns_a_real_person_of_another_laboratory(real_data):
    recordings = [open_recording(path) for path in sorted((real_data / "other-labs").glob("sub-a1_*"))[:6]]
    result = decode(recordings, load_model("left-right"), AdaptSettings(rule="personal"))
    assert result.accuracy > result.frozen_accuracy + 0.05 and result.standings[0]["verdict"] == READY
