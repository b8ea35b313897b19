import sys
from types import SimpleNamespace

from bcidesk.analysis.models.parallel import runner


def test_the_desktop_bundle_runs_tasks_in_order_without_joblib(monkeypatch):
    monkeypatch.setattr("bcidesk.analysis.models.parallel.sys", SimpleNamespace(frozen=True))
    monkeypatch.setitem(sys.modules, "joblib", None)
    with runner(2) as run:
        assert list(run(pow, [(2, 3), (3, 2), (5, 1)])) == [8, 9, 5]
