import io
import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from bcidesk.errors import BcideskError
from bcidesk.folders import models_folder
from bcidesk.learn.model import Card
from bcidesk.learn.steps.base import start_all
from bcidesk.storage.model_file import MAX_MODEL_BYTES, load_model, model_names, save_model
from tests.builders import toy_model
from tests.storage.files import mutated

CARD = Card("toy", "Zoë's <b>", accuracy=0.7, smaller_caps=(("eight", 8, 0.6),), details={"folds": [1, 2]})
MODEL = replace(toy_model(("C3", "Cz", "C4")), card=CARD, extras={"patterns": np.eye(3)})


@pytest.fixture
def path(tmp_path):
    save_model(MODEL, tmp_path / "toy.zip")
    return tmp_path / "toy.zip"


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rewrite(path, changes, compression=zipfile.ZIP_STORED):
    contents = members(path) | changes
    with zipfile.ZipFile(path, "w", compression, compresslevel=1) as archive:
        for name, content in contents.items():
            archive.writestr(name, content)


def edit(path, keys, value):
    node = tree = json.loads(members(path)["model.json"])
    for key in keys[:-1]:
        node = node[key]
    node[keys[-1]] = value
    rewrite(path, {"model.json": json.dumps(tree)})


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


def test_a_loaded_model_decides_as_the_saved_one(path):
    loaded, windows = load_model(path), np.random.default_rng(0).normal(size=(4, 1, 3, 50))
    assert np.array_equal(start_all(loaded.trial.steps)(windows), start_all(MODEL.trial.steps)(windows))
    assert (loaded.signal, loaded.card, loaded.continuous.span) == (MODEL.signal, CARD, (-1.0, 0.0))
    assert np.array_equal(loaded.extras["patterns"], np.eye(3))


def test_the_same_model_gives_the_same_bytes(path, tmp_path):
    save_model(load_model(path), tmp_path / "again.zip")
    assert (tmp_path / "again.zip").read_bytes() == path.read_bytes()
    assert {entry.date_time[0] for entry in zipfile.ZipFile(io.BytesIO(path.read_bytes())).infolist()} == {1980}


def test_a_model_is_never_overwritten(path):
    with pytest.raises(BcideskError, match="never overwrites"):
        save_model(toy_model(), path)
    assert load_model(path).card == CARD


def test_a_model_that_could_not_be_loaded_is_not_saved(tmp_path):
    with pytest.raises(BcideskError, match="do not fit"):
        save_model(replace(MODEL, signal=toy_model().signal), tmp_path / "bad.zip")
    assert not (tmp_path / "bad.zip").exists()


def test_the_users_models_are_found_by_name_and_listed_when_a_name_is_wrong():
    save_model(MODEL, models_folder() / "mine.zip")
    assert model_names()[-1] == "mine"
    assert load_model("mine").card == CARD
    with pytest.raises(BcideskError, match=r"no model 'yours'.*mine"):
        load_model("yours")


@pytest.mark.parametrize(
    ("keys", "value", "reason"),
    [
        (["format_version"], 2, "Update bcidesk"),
        (["format_version"], "1", "no valid format version"),
        (["signal", "channels"], ["C3", "C4"], "do not fit"),
        (["signal", "channels"], ["C3", "C3", "C4"], "different channels"),
        (["signal", "rate"], 1e9, "its rate"),
        (["signal", "rate"], "fast", "its signal is wrong"),
        (["signal", "bands"], [[30, 8]], "a band"),
        (["signal", "order"], 10**6, "filter order"),
        (["trial", "span"], [0, 1e9], "30 s"),
        (["trial", "classes"], ["a", "b", "c"], "one probability for each class"),
        (["trial", "features", 0, "step"], "os.system", "newer bcidesk"),
        (["trial", "classifier", 0, "fields", "bias"], {"array": "../x"}, "is missing"),
        (["continuous", "span"], [-1, 1], "end at the present"),
    ],
)
def test_an_inconsistent_model_is_refused_with_the_reason(path, keys, value, reason):
    edit(path, keys, value)
    with pytest.raises(BcideskError, match=reason):
        load_model(path)


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (npy(np.array([print], dtype=object)), "other than the numbers"),
        (npy(np.zeros((1, 3))).replace(b"(1, 3), }         ", b"(9999999999, 3), }"), "other than the numbers"),
        (npy(np.full((1, 3), np.nan)), "not numbers"),
    ],
    ids=["pickle", "huge", "nan"],
)
def test_an_array_that_is_not_plain_numbers_is_refused(path, content, reason):
    rewrite(path, {"arrays/0.npy": content})
    with pytest.raises(BcideskError, match=reason):
        load_model(path)


def test_a_zip_bomb_is_refused_unopened(path):
    rewrite(path, {"arrays/9.npy": bytes(MAX_MODEL_BYTES)}, zipfile.ZIP_DEFLATED)
    with pytest.raises(BcideskError, match="unpacks to more than 64 MB"):
        load_model(path)


def test_an_oversized_file_is_refused_unread(path):
    with path.open("r+b") as file:
        file.truncate(MAX_MODEL_BYTES + 1)
    with pytest.raises(BcideskError, match="larger than the 64 MB"):
        load_model(path)


def test_random_damage_is_refused_or_changes_nothing(path, tmp_path):
    content, generator, refused = path.read_bytes(), np.random.default_rng(0), 0
    for number in range(150):
        path.write_bytes(mutated(content, generator, 1))
        try:
            save_model(load_model(path), tmp_path / f"{number}.zip")
        except BcideskError:
            refused += 1
        else:
            assert (tmp_path / f"{number}.zip").read_bytes() == content
    assert refused > 100
