"""The architecture page names real files, and its examples work."""

import re
import sys
from pathlib import Path
from types import ModuleType

from bcidesk.analysis.models.training import train_on
from bcidesk.analysis.reports.kinds import KINDS, Kind
from bcidesk.analysis.reports.make import make_report
from bcidesk.storage.model_file import load_model, save_model
from bcidesk.storage.reader import open_recording
from tests.learn.planted import record

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "architecture.md").read_text("utf-8")


def example(heading):
    module = ModuleType("example")
    exec(re.search(rf"## {heading}\n.*?```python\n(.*?)```", PAGE, re.DOTALL)[1], vars(module))
    return module


def test_every_file_that_it_names_exists():
    named = re.findall(r"`([a-z_0-9]+/[a-z_0-9/]+(?:\.py)?)`", PAGE)
    assert len(named) > 30
    assert [name for name in named if not ((ROOT / name).exists() or (ROOT / "bcidesk" / name).exists())] == []


def test_its_pipeline_trains_a_model_that_can_be_saved(tmp_path, monkeypatch):
    pipeline = example("Adding a pipeline").ChannelPower
    monkeypatch.setattr("bcidesk.learn.pipelines.registry.pipelines", lambda: {pipeline.name: pipeline})
    record(tmp_path / "a.xdf")
    model = train_on([open_recording(tmp_path / "a.xdf")], "channel-power", audit=False)
    save_model(model, tmp_path / "model.zip")
    assert load_model(tmp_path / "model.zip").card.accuracy > 0.8


def test_its_report_is_written(tmp_path, monkeypatch):
    monkeypatch.setitem(KINDS, "markers", Kind("Markers", "How many are there?", ()))
    monkeypatch.setitem(sys.modules, "bcidesk.analysis.reports.pages.markers", example("Adding a report"))
    record(tmp_path / "a.xdf", count=4)
    make_report("markers", [tmp_path / "a.xdf"], tmp_path / "report.html")
    count = len(open_recording(tmp_path / "a.xdf").events)
    assert f"There are {count} markers." in (tmp_path / "report.html").read_text("utf-8")
