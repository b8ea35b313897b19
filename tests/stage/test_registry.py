import pytest

from bcidesk.errors import BcideskError
from bcidesk.stage.presets import load_preset, preset_names, save_preset
from bcidesk.stage.registry import load_paradigm, paradigms, parse_settings

BUILT_IN = {"motor-imagery", "pacman", "covert-attention", "cursor", "self-paced", "resting"}


def test_a_broken_plug_in_is_named_and_stops_nothing(home, monkeypatch):
    monkeypatch.syspath_prepend(home)
    record = home / "plugins" / "broken-1.0.dist-info"
    record.mkdir(parents=True)
    (record / "METADATA").write_text("Name: broken\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text("[bcidesk.paradigms]\nbroken = broken_plugin:Game\n")
    (record.parent / "broken_plugin.py").write_text("raise SystemExit('no joystick')")
    working, broken = paradigms()
    assert set(working) >= BUILT_IN
    assert "no joystick" in broken["broken"]


@pytest.mark.parametrize(("values", "named"), [({"trails": "4"}, "trials"), ({"trials": "many"}, "integer")])
def test_a_wrong_setting_is_explained(values, named):
    with pytest.raises(BcideskError, match=named):
        parse_settings(load_paradigm("motor-imagery"), values)


def test_a_list_is_set_with_commas():
    assert parse_settings(load_paradigm("motor-imagery"), {"classes": "hands, feet"}).classes == ("hands", "feet")


@pytest.mark.parametrize("name", ["short", "../../x", "café <b>", "a.b"])
def test_a_preset_of_any_name_comes_back_and_stays_in_its_folder(home, name):
    assert save_preset("resting", name, {"a": 1}).parent == home / "settings" / "presets" / "resting"
    assert preset_names("resting") == [name]
    assert load_preset("resting", name) == {"a": 1}


def test_none_switches_an_optional_number_off():
    speller = load_paradigm("p300-speller")
    assert parse_settings(speller, {}).stop_when_sure
    assert parse_settings(speller, {"stop_when_sure": "None"}).stop_when_sure is None
