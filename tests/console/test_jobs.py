import os

import psutil
import pytest

from bcidesk.console.jobs import JobBar
from tests.console import errands

PATIENCE = 60_000


@pytest.fixture
def bar(qtbot, state):
    bar = JobBar()
    qtbot.addWidget(bar)
    return bar


def test_a_job_runs_in_another_process_at_low_priority_and_reports(qtbot, bar):
    reports = []
    with qtbot.waitSignal(bar.done, timeout=PATIENCE) as done:
        bar.start("tests.console.errands:introduce").progressed.connect(lambda *report: reports.append(report))
    process, niceness = done.args[0]
    assert process != os.getpid()
    assert niceness is None or niceness >= 10
    assert reports == [(0.5, "half way")]
    assert bar.isHidden()


@pytest.mark.parametrize(("work", "words"), [(errands.refuse, "<b>Too few"), (errands.die, "without a result")])
def test_a_failure_is_shown_in_words(qtbot, bar, work, words):
    with qtbot.waitSignal(bar.failed, timeout=PATIENCE):
        bar.start(work)
    assert words in bar.text.text()
    assert not bar.busy


def test_cancelling_ends_even_work_that_never_reports_again(qtbot, bar, monkeypatch):
    monkeypatch.setattr("bcidesk.console.jobs.GRACE", 0.05)
    with qtbot.waitSignal(bar.start(errands.hang).progressed, timeout=PATIENCE) as progress:
        pass
    bar.cancel_button.click()
    assert not bar.busy
    qtbot.waitUntil(lambda: not psutil.pid_exists(int(progress.args[1])), timeout=PATIENCE)
