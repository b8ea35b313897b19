"""Three ways to steer one game in imagery mode. Each returns the pellets eaten and the mazes cleared."""

import numpy as np

from bcidesk.sources.settings import SourceSettings
from bcidesk.stage.fast import run_fast
from bcidesk.stage.plan import RunPlan
from bcidesk.storage.reader import open_recording
from tests.paradigms.pacman.dry_run import CONTINUOUS_MODEL, DryRun, leaning


def _settings(seconds, changes):
    return {
        "mode": "imagery",
        "triples": 1,
        "block_seconds": seconds / 3,
        "practice_seconds": 0,
        "break_seconds": 0,
        "ratings": False,
        **changes,
    }


def _totals(blocks):
    return {key: sum(block[key] for block in blocks) for key in ("pellets", "cleared")}


def by_imagery(seed, seconds, folder, simulation=None, **changes):
    """The whole loop: simulated player, simulated EEG, engine and shipped model."""
    plan = RunPlan("pacman", _settings(seconds, changes), f"s{seed}", folder, seed)
    result = run_fast(plan, SourceSettings(seed=seed, simulation=simulation or {}), plan.default_model())
    assert result.outcome == "finished", result.problem
    return _totals([entry.record for entry in open_recording(result.recording).log("block")])


def _by_output(seed, seconds, right, **changes):
    run = DryRun(seed, CONTINUOUS_MODEL, **_settings(seconds, changes))
    run.finish(lambda run: run.runner.hear(leaning(run.time, right(run)), run.time))
    return _totals(run.logged("block"))


def by_chance(seed, seconds, **changes):
    rng = np.random.default_rng(seed)
    return _by_output(seed, seconds, lambda run: rng.random(), **changes)


def by_intention(seed, seconds):
    def right(run):
        latest = next((event.label for event in reversed(run.intentions) if event.time <= run.time), "")
        return {"intend/imagine/left_hand": 0.0, "intend/imagine/right_hand": 1.0}.get(latest, 0.5)

    return _by_output(seed, seconds, right)
