import re
import subprocess
import sys
from pathlib import Path

import pytest

from bcidesk.errors import BcideskError
from bcidesk.folders import plugins_folder, resource, settings_folder
from bcidesk.stage import fonts
from bcidesk.stage.canvas import pygame
from bcidesk.stage.paradigm import Paradigm
from bcidesk.stage.texts import english, languages, load_texts, placeholders, write_template
from tests.paradigms.frames import assert_scene_legible, drawn, ink, picture, screens, words
from tests.paradigms.rehearsal import Rehearsal, build

SAMPLES = Path(__file__).parents[1] / "paradigms" / "samples"
SHORT = {"cycles": 1, "open_seconds": 1, "closed_seconds": 1}


def write(folder, name, text, encoding="utf-8"):
    (folder / "texts").mkdir(parents=True, exist_ok=True)
    (folder / "texts" / name).write_bytes(text.encode(encoding))


def message(*paragraphs):
    return {"message": {"title": "", "paragraphs": paragraphs, "waiting": False}}


@pytest.mark.parametrize("language", ["de", "nl"])
def test_every_sentence_is_translated_with_the_same_placeholders(language):
    texts = load_texts(language)
    assert texts.untranslated == set()
    assert texts.sentences.keys() == english().sentences.keys()
    for key, sentence in english().sentences.items():
        assert placeholders(texts.sentences[key]) == placeholders(sentence), key
        assert texts.sentences[key] != sentence or len(sentence.split()) < 4 or "{" in sentence, key


def test_every_sentence_that_the_code_names_exists():
    root = resource().parent
    code = "".join(
        path.read_text("utf-8") for name in ("paradigms", "bcidesk/stage") for path in (root / name).rglob("*.py")
    )
    named = set(re.findall(r'\.(?:text|say)\(\s*"(\w+(?:\.\w+)+)"', code))
    assert len(named) > 20
    assert named - english().sentences.keys() == set()


def test_a_study_overrides_a_sentence_in_the_script_and_in_the_view_and_replay_needs_no_file():
    run = Rehearsal("resting", language="de", study=SAMPLES, **SHORT)
    read = [text for scene in screens(run.scenes) for text in words(type(run.paradigm), scene)]
    assert {"Danke schön, das war’s", "Augen zu – bitte", "Öffnen Sie sie beim hohen Ton"} <= set(read)


def test_the_studys_wording_wins_over_the_users_and_values_stay_text(tmp_path):
    write(settings_folder(), "nl.toml", '[common]\nthanks = "mine"\nover = "mine"')
    write(tmp_path, "approved.NL.toml", '[common]\nthanks = """two\n   lines"""')
    texts = load_texts("NL", tmp_path)
    assert (texts.say("common.thanks"), texts.say("common.over")) == ("two lines", "mine")
    assert texts.say("common.either", others="{last}\\1", last=2.5) == "{last}\\1 of 2,5"


def test_a_new_language_must_be_whole_for_the_paradigm_or_say_what_it_falls_back_on(tmp_path):
    write(tmp_path, "de-ch.toml", '[language]\nname = "Schwiizerdütsch"\n[common]\nthanks = "Merci"')
    assert languages(tmp_path)["de-ch"] == "Schwiizerdütsch"
    with pytest.raises(BcideskError, match=r"de-ch lacks the sentences .* more.*fallback"):
        build("resting", language="de_CH", study=tmp_path)
    write(tmp_path, "more.de-ch.toml", 'language.fallback = "de"')
    paradigm = build("resting", language="de-ch", study=tmp_path)
    assert (paradigm.text("common.thanks"), paradigm.text("stage.go_on")) == ("Merci", "Weiter mit der Leertaste")
    with pytest.raises(BcideskError, match="Choose from de, en, nl"):
        load_texts("../fr")


@pytest.mark.parametrize(
    ("content", "encoding", "complaint"),
    [
        ('[common]\n\nthank = "x"', "utf-8", r"line 3: common.thank is not .* Did you mean common.thanks"),
        ('[common]\nunderstood = "{right}"', "utf-8", r"line 2: .* placeholders are: \{correct\}, \{trials\}"),
        ('[common]\nunderstood = "{ correct }"', "utf-8", "braces"),
        ("[common]\nthanks = 3", "utf-8", "line 2: common.thanks is not a text"),
        ("[common]\nthanks = “x”", "utf-8", "not valid TOML.*line 2"),
        ('[common]\nthanks = "Спасибо"', "cp1251", "line 2, is not in UTF-8"),
        (f'common.thanks = "{"x" * 1001}"', "utf-8", "longer than"),
        ("", "utf-8", "is empty"),
        ("format = 99", "utf-8", "format version 99"),
        ('common.thanks = "\U0010fffd"', "utf-8", "No installed font"),
    ],
)
def test_a_mistake_in_a_text_file_is_reported_before_the_run(tmp_path, content, encoding, complaint):
    write(tmp_path, "en.toml", content, encoding)
    with pytest.raises(BcideskError, match=complaint):
        build("resting", study=tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_windows_or_a_mac_reads_the_same(tmp_path, encoding):
    write(tmp_path, "en.toml.txt", '[common]\r\nthanks = "Un\xa0cafe\u0301\xa0!"\r\n', encoding)
    write(tmp_path, "._en.toml", "\0\5rubbish")
    assert load_texts("en", tmp_path).say("common.thanks") == "Un café\xa0!"


@pytest.mark.parametrize("paragraphs", [["word " * 200] * 3, ["x" * 900]])
def test_the_longest_sentences_still_fit_on_the_screen(paragraphs):
    scene = message(*paragraphs)
    assert_scene_legible(Paradigm, scene)
    assert "".join(words(Paradigm, scene)).replace(" ", "") == "".join(paragraphs).replace(" ", "")


def test_other_scripts_get_their_own_letters_and_direction():
    if not (fonts.font_for("שלוםაბ") and fonts.can_shape()):
        pytest.skip("no font here has Hebrew and Georgian, or FriBiDi is missing")
    assert (picture(Paradigm, message("აა")) != picture(Paradigm, message("ბბ"))).any()
    # Only the lamed rises above the line. It is written first, so it must be drawn on the right.
    canvas = drawn(Paradigm, message("לםםםםםםםם"), (1600, 900))
    points = ink(pygame.surfarray.array3d(canvas.surface))
    assert points[points[:, 1].argmin(), 0] > points[:, 0].mean()


def test_a_plug_in_brings_sentences_and_languages_and_a_broken_file_of_its_stops_nothing():
    package, record = plugins_folder() / "pong_texts", plugins_folder() / "pong-1.dist-info"
    for folder in (package, record):
        folder.mkdir(parents=True)
    (record / "METADATA").write_text("Name: pong\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[bcidesk.texts]\npong = pong_texts\n")
    files = {
        "__init__.py": "",
        "en.toml": 'pong.serve = "Serve"',
        "broken.en.toml": "[",
        "fr.toml": 'pong.serve = "Service"\ncommon.thanks = "Merci"',
    }
    for name, content in files.items():
        (package / name).write_text(content)
    code = (
        "from bcidesk.stage.texts import load_texts as load\n"
        "print(*(load(code).say(key) for code in ('en', 'fr') for key in ('pong.serve', 'common.thanks')))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "Serve Thank you Service Merci"
    assert "broken.en.toml" in done.stderr


def test_a_file_that_no_language_would_read_is_refused(tmp_path):
    write(tmp_path, "german.toml", 'common.thanks = "Danke"')
    with pytest.raises(BcideskError, match="does not end in a language's code"):
        load_texts("de", tmp_path)


def test_a_template_holds_every_sentence_changes_none_and_is_never_overwritten(tmp_path):
    path = write_template("FR", tmp_path)
    assert "common.thanks" in load_texts("fr", tmp_path).untranslated
    path.write_text(path.read_text("utf-8").replace("\n# ", "\n"), "utf-8")
    assert write_template("fr", tmp_path) is None
    texts = load_texts("fr", tmp_path)
    assert (texts.sentences, texts.untranslated) == (english().sentences, set())
    with pytest.raises(BcideskError, match="not a language's code"):
        write_template("../fr", tmp_path)
