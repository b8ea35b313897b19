"""A model that has learned a made-up person, in format 1. Every later release must read it, so never remake it."""

from pathlib import Path

import pytest

from bcidesk.learn.online.decoder import Decoder
from bcidesk.learn.results import Decision
from bcidesk.storage.model_file import load_model
from tests.learn.imagers import INFO, UNUSUAL, imagery, only, personal
from tests.learn.toy_adaptation import play


def test_the_person_is_read_as_when_they_were_saved_and_learning_goes_on():
    model, run = load_model(Path(__file__).with_name("person.zip")), imagery(UNUSUAL, 4, seed=1)
    decisions = only(Decision, play(Decoder(model, INFO, False), *run))
    then = [0.796, 0.0099, 0.9663, 0.0244]
    assert [decision.probabilities["left_hand"] for decision in decisions] == pytest.approx(then, abs=1e-3)
    assert only("personal", play(personal(model), *run))[-1]["trials"] == 34
