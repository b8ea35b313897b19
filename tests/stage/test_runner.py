import json

import pytest

from bcidesk.engine import messages as m
from bcidesk.learn.results import Logged
from bcidesk.stage.pacing import Pacer, refresh_rate
from bcidesk.stage.paradigm import Key, Paradigm, Settings
from bcidesk.stage.plan import StageSettings
from bcidesk.stage.runner import Runner
from bcidesk.stage.scenes import SceneLogger, SceneTrack

DRAWING_SECONDS = 0.004


class TwoCues(Paradigm):
    def script(self):
        yield from self.instruct("Hello")
        for side in ("left", "right"):
            self.mark(f"cue/{side}")
            self.show(side=side)
            for _ in self.frames(1.0):
                for key in self.keys:
                    if key.name == "left":
                        self.mark("key/left/accepted", key.time)
                yield


class Theatre:
    def __init__(self, paradigm=TwoCues, **stage):
        self.sent, self.time, self.has_keyboard = [], 10.0, True
        self.runner = Runner(paradigm(Settings(), 0, None), StageSettings(**stage), False, self.sent.append)
        self.play(0.1)

    def play(self, seconds):
        for _ in range(round(60 * seconds)):
            self.time += 1 / 60
            self.runner.advance(self.time)
            self.runner.flipped(self.time + DRAWING_SECONDS)
            self.runner.watch_keyboard(self.has_keyboard, self.time)

    def press(self, name):
        self.runner.press(Key(name, self.time))

    @property
    def marks(self):
        return {command.label: command.time for command in self.sent if isinstance(command, m.Mark)}


def test_instructions_wait_for_the_subject_or_the_experimenter():
    theatre = Theatre()
    theatre.play(10)
    assert not theatre.marks
    theatre.runner.hear(m.Steer("continue"), theatre.time)
    theatre.play(2.1)
    assert theatre.marks["cue/right"] - theatre.marks["cue/left"] == pytest.approx(1.0)
    assert theatre.runner.outcome == "finished"


def test_markers_are_stamped_after_the_flip_plus_the_display_delay_and_keys_keep_their_own_time():
    theatre = Theatre(display_delay_ms=20)
    theatre.press("space")
    theatre.press("left")
    pressed = theatre.time
    theatre.play(1 / 60)
    assert theatre.marks == {"cue/left": theatre.time + DRAWING_SECONDS + 0.02, "key/left/accepted": pressed}


def test_a_pause_is_marked_and_stops_the_paradigms_time():
    theatre = Theatre()
    theatre.press("space")
    theatre.play(0.5)
    theatre.press("p")
    theatre.play(3)
    theatre.press("p")
    theatre.play(1)
    assert theatre.marks["resume"] - theatre.marks["pause"] == pytest.approx(3)
    assert theatre.marks["cue/right"] - theatre.marks["cue/left"] == pytest.approx(4)


def test_a_lost_stream_pauses_until_it_is_back_and_somebody_resumes():
    theatre = Theatre()
    for message in (m.Alarm("stream", "gone"), m.Steer("resume"), m.Alarm("stream", "")):
        theatre.runner.hear(message, theatre.time)
        assert theatre.runner.scene["message"]["title"] == "Paused"
    theatre.runner.hear(m.Steer("resume"), theatre.time)
    assert theatre.runner.scene["message"]["title"] == "Hello"


def test_closing_the_window_asks_first():
    theatre = Theatre()
    theatre.press("close")
    theatre.press("close")
    assert theatre.runner.outcome is None
    theatre.press("escape")
    assert theatre.runner.outcome == "aborted"


def test_logged_scenes_can_be_found_again_at_any_time():
    scenes = [{"step": step, "slow": step // 50} | ({"odd": True} if step % 2 else {}) for step in range(300)]
    logger = SceneLogger()
    records = [json.dumps(logger.entry(scene, step / 10, False)) for step, scene in enumerate(scenes)]
    track = SceneTrack([Logged(step / 10, json.loads(record)) for step, record in enumerate(records)])
    assert [track.at(step / 10 + 0.01) for step in range(300)] == scenes
    assert track.at(-1) == {}
    assert sum("slow" in record for record in records) < 12


def test_late_frames_are_counted():
    pacer = Pacer()
    assert [pacer.flipped(frame / 60) for frame in (0, 1, 2, 4, 5)] == [False, False, False, True, False]


def test_vsync_is_believed_only_when_flips_come_at_a_monitors_rate():
    assert refresh_rate([frame / 59.94 for frame in range(15)]) == pytest.approx(59.94)
    assert refresh_rate([frame / 900 for frame in range(15)]) is None
    assert refresh_rate([frame / 60 + frame % 2 * 0.004 for frame in range(15)]) is None


def test_vsync_must_match_the_rate_that_the_display_reports():
    assert refresh_rate([frame / 100 for frame in range(15)], reported=60) is None
    assert refresh_rate([frame * 0.016 for frame in range(15)], reported=60) is None
    assert refresh_rate([frame / 59.94 for frame in range(15)], reported=59) == pytest.approx(59.94)
    assert refresh_rate([frame / 360 for frame in range(15)], reported=360) == pytest.approx(360)


class Game(TwoCues):
    needs_keyboard = True


def test_without_the_keyboard_a_game_is_held_marked_and_alarmed_until_a_moment_after_it_is_back():
    theatre = Theatre(Game)
    theatre.press("space")
    theatre.play(0.5)
    theatre.has_keyboard = False
    theatre.play(3)
    assert "keys" in theatre.runner.scene["message"]["paragraphs"][0]
    theatre.has_keyboard = True
    theatre.play(2)
    marks = theatre.marks
    assert list(marks) == ["cue/left", "keyboard/lost", "pause", "keyboard/back", "resume", "cue/right"]
    assert marks["resume"] - marks["keyboard/back"] == pytest.approx(1, abs=0.05)
    assert marks["cue/right"] - marks["cue/left"] == pytest.approx(1 + marks["resume"] - marks["pause"], abs=0.02)
    assert [bool(alarm.text) for alarm in theatre.sent if isinstance(alarm, m.Alarm)] == [True, False]


def test_resume_asks_for_the_keyboard_and_does_not_go_on_without_it():
    theatre = Theatre(Game)
    theatre.runner.hear(m.Steer("pause"), theatre.time)
    theatre.has_keyboard = theatre.runner.wants_keyboard = False
    theatre.play(1)
    theatre.runner.hear(m.Steer("resume"), theatre.time)
    theatre.play(2)
    assert theatre.runner.wants_keyboard
    assert "resume" not in theatre.marks


def test_a_paradigm_that_does_not_say_is_held_only_once_it_has_marked_a_key():
    theatre = Theatre()
    theatre.has_keyboard = False
    theatre.press("space")
    theatre.play(0.2)
    assert "pause" not in theatre.marks
    theatre.press("left")
    theatre.play(0.2)
    assert "pause" in theatre.marks
