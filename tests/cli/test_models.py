import shutil

import pytest

from bcidesk.storage.model_file import load_model
from tests.cli.shell import bcidesk
from tests.learn.planted import record

QUICK = "--window", "0,1"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("people")
    for seed, name in enumerate("ab"):
        record(folder / f"{name}.xdf", name, seed=seed)
    return folder


def test_train_obeys_its_options_and_never_overwrites(folder, tmp_path):
    command = "train", folder, "--pipeline", "csp-lda", "--out", tmp_path / "new" / "m.zip", *QUICK
    options = "--channels", "c3, C4", "--band", "9,13", "--classes", "right_hand,left_hand", "--set", "filters=2"
    assert "Nested validation in 2 folds of whole people" in bcidesk(*command, *options, "--classifier", "rlda").out
    model = load_model(tmp_path / "new" / "m.zip")
    assert (model.signal.channels, model.signal.bands, model.trial.span) == (("C3", "C4"), ((9, 13),), (0, 1))
    assert (model.classes, model.card.details["parameters"]["classifier"]) == (("right_hand", "left_hand"), "rlda")
    assert "never overwrites" in bcidesk(*command).err


def test_evaluate_gives_its_scores_as_json_and_compares_pipelines(folder):
    command = (
        "evaluate",
        folder,
        "--pipeline",
        "csp-lda,ts-lda",
        "--scheme",
        "cross-subject",
        "--set",
        "filters=2",
        *QUICK,
    )
    result = bcidesk(*command, "--json").json
    assert min(result["accuracy"], result["auc"], result["kappa"]) > 0.9
    assert result["itr"] == pytest.approx(20 * result["information"])
    assert [row["subject"] for row in result["subjects"]] == ["a", "b"]
    assert result["comparisons"][0]["second"] == "ts-lda"
    assert "McNemar" in bcidesk(*command).out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--pipeline csp", "no pipeline called 'csp'. Choose from"),
        ("--pipeline csp-lda --scheme random", "no scheme called 'random'"),
        ("--pipeline csp-lda --scheme cross-subject", "all of one person"),
        ("--pipeline csp-lda --train-subjects 3", "--train-subjects does not go with the nested scheme"),
        ("--pipeline csp-lda --band 30,8", "from a lower frequency to a higher"),
        ("--pipeline csp-lda --band 70,80", "must start below half"),
        ("--pipeline csp-lda --window 0,nan", "finite"),
        ("--pipeline csp-lda --set colour=red", "no parameter 'colour'"),
        ("--pipeline csp-lda --classifier forest", "'rlda'"),
        ("--pipeline csp-lda --classes left_hand,feet", "no trials of feet"),
        ("--pipeline csp-lda --channels biosemi32", "lacks the channels Fp1, AF3"),
        ("--pipeline csp-lda --scheme chronological --first 99", "No trial is left to test on"),
        ("--pipeline csp-lda --jobs 0", "--jobs takes"),
    ],
)
def test_a_mistake_exits_2_with_its_cause(folder, options, message):
    outcome = bcidesk("evaluate", folder / "a.xdf", *options.split())
    assert outcome.code == 2
    assert message in outcome.err


def test_a_file_cannot_both_train_and_test(folder):
    assert (
        "both a training file" in bcidesk("evaluate", folder, "--pipeline", "csp-lda", "--test", folder / "b.xdf").err
    )


def test_pipelines_lists_recipes_and_their_parameters():
    assert {"sob-dsvm", "icsp-lda", "erp-erd"} < {
        each["name"] for each in bcidesk("pipelines", "--json").json["pipelines"]
    }
    assert "sparse-fisher" in bcidesk("pipelines").out
    assert "invariance" in bcidesk("pipelines", "icsp-lda").out


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A folder that stands in for PhysioNet, behind MNE's own fetching and digest check."""
    folder = tmp_path / "mirror"

    def copy(url, output, pooch):
        shutil.copy(folder / url.rpartition("/")[2], output)

    folder.mkdir()
    monkeypatch.setattr("pooch.core.choose_downloader", lambda url, progressbar=False: copy)
    monkeypatch.setattr("pooch.core.time.sleep", lambda seconds: None)
    monkeypatch.setattr("socket.getaddrinfo", lambda *address, **more: pytest.fail("a test must not download"))
    monkeypatch.setenv("_MNE_FAKE_HOME_DIR", str(tmp_path))
    return folder


def test_a_fetched_run_can_be_evaluated_and_is_not_fetched_twice(mirror, tmp_path, real_data):
    original = shutil.copy(real_data / "formats" / "edf" / "S001R04.edf", mirror)
    command = "datasets", "fetch", "physionet", "--out", tmp_path / "data", "--subjects", "1", "--runs", "4", "--json"
    fetched = bcidesk(*command).json
    shutil.move(original, tmp_path / "gone")
    assert bcidesk(*command).json == fetched
    assert bcidesk("evaluate", fetched["folder"], "--pipeline", "csp-lda", "--json").json["trials"] == 15


def test_a_damaged_download_is_refused(mirror, tmp_path):
    (mirror / "S001R04.edf").write_bytes(b"half a file")
    outcome = bcidesk("datasets", "fetch", "physionet", "--out", tmp_path / "data", "--subjects", "1", "--runs", "4")
    assert outcome.code == 2
    assert "Subject 1 could not be fetched" in outcome.err
    assert not list((tmp_path / "data").rglob("*.edf"))


def test_subjects_that_do_not_exist_are_refused(mirror):
    assert "run from 1 to 109" in bcidesk("datasets", "fetch", "physionet", "--subjects", "100-120").err


def test_erp_finds_the_targets_of_a_real_oddball_session(real_data):
    runs = sorted((real_data / "p300").glob("*.csv"))
    tests = [part for run in runs[3:] for part in ("--test", run)]
    result = bcidesk(
        "evaluate", *runs[:3], *tests, "--pipeline", "erp", "--events", "1=standard,2=target", "--json"
    ).json
    assert result["auc"] >= 0.70
