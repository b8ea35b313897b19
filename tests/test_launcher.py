import runpy
from pathlib import Path

import pytest

explain = runpy.run_path(str(Path(__file__).parents[1] / "packaging" / "launch.py"))["explain"]
NO_VERSION = "ERROR: No matching distribution found for numpy>=2.0"
OFFLINE = "WARNING: Retrying after connection broken by 'NewConnectionError(...)': /simple/numpy/\n"
CONFLICT = (
    "The conflict is caused by:\n    bcidesk depends on scipy>=1.14\n    The user requested (constraint) scipy==1"
)


@pytest.mark.parametrize(
    ("complaint", "cause"),
    [
        (NO_VERSION, "numpy has no wheel for Python 3."),
        (CONFLICT, "scipy has no wheel for Python 3."),
        (OFFLINE + NO_VERSION, "network"),
        ("Something else", "reason is above"),
    ],
)
def test_a_failed_installation_is_put_down_to_its_real_cause(complaint, cause):
    assert cause in explain(complaint)


def test_an_old_macos_is_named(monkeypatch):
    monkeypatch.setattr("platform.mac_ver", lambda: ("13.6", ("", "", ""), "arm64"))
    assert "on macOS 13.6" in explain(NO_VERSION)
