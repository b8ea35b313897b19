import json
from pathlib import Path

from bcidesk.cli.narrator import Narrator
from bcidesk.engine.session import RunResult
from bcidesk.learn.online.selections import SELECTION, Selection
from bcidesk.learn.results import Decision
from bcidesk.markers import Event
from bcidesk.progress import silent


def test_a_spellers_accuracy_is_that_of_its_symbols_and_never_that_of_its_flashes(capsys):
    flashes = [Decision(0, 1, "nontarget", {"target": 0.1, "nontarget": 0.9})] * 5
    wrong = {"kind": SELECTION, **Selection("A", "B", 36, 10).values()}
    for records, expected in (([], (None, 0)), ([wrong], (0, 1))):
        narrator = Narrator(True, silent)
        narrator(Event(0, "flash/nontarget"))
        narrator.conclude(RunResult(Path("a.xdf"), True, 1, flashes, "finished", records=records))
        printed = json.loads(capsys.readouterr().out)
        assert (printed["accuracy"], printed["trials"]) == expected


def test_a_cursor_run_without_a_finished_trial_still_has_its_counts(capsys):
    Narrator(True, silent).conclude(RunResult(Path("a.xdf"), True, 1), "cursor")
    assert {"hits": 0, "misses": 0, "timeouts": 0}.items() <= json.loads(capsys.readouterr().out).items()
