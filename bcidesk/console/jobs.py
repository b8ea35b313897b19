"""Long work in a process of its own, at low priority, with progress and a way to cancel."""

import contextlib
import multiprocessing
import threading
from multiprocessing.process import BaseProcess
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QProgressBar, QWidget

from bcidesk.console.toolkit.widgets import Button, Label, column, name_fields, row
from bcidesk.console.worker import Work, work

# Seconds that a job gets to unwind before it is killed.
GRACE = 1.5

_running: set["Job"] = set()


class Job(QObject):
    """Calls `function(*arguments, **keywords, report=...)`. Arguments and result must survive pickling."""

    progressed = Signal(float, str)
    done = Signal(object)
    failed = Signal(str)
    # Always the last signal, also after `cancel`.
    ended = Signal()

    def __init__(self, function: Work, *arguments: Any, **keywords: Any) -> None:
        super().__init__()
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=work, args=(far_end, function, arguments, keywords), name="bcidesk-job")
        self._process.start()
        far_end.close()
        self._timer = QTimer(self, interval=40)
        self._timer.timeout.connect(self._poll)
        self._timer.start()
        _running.add(self)

    @property
    def running(self) -> bool:
        return self in _running

    def cancel(self) -> None:
        if self.running:
            with contextlib.suppress(OSError):
                self._pipe.send("cancel")
            self._release()
            self.ended.emit()

    def _poll(self) -> None:
        while self.running and (answer := self._next_answer()):
            kind, content = answer
            if kind == "progress":
                self.progressed.emit(*content)
                continue
            self._release()
            (self.done if kind == "done" else self.failed).emit(content)
            self.ended.emit()

    def _next_answer(self) -> tuple[str, Any] | None:
        try:
            return self._pipe.recv() if self._pipe.poll() else None
        except (EOFError, OSError):
            return "failed", "The work stopped without a result, perhaps for lack of memory. Try fewer files."

    def _release(self) -> None:
        self._timer.stop()
        _running.discard(self)
        threading.Thread(target=_reap, args=(self._process, self._pipe)).start()


def _reap(process: BaseProcess, pipe: Any) -> None:
    process.join(GRACE)
    process.kill()
    process.join()
    pipe.close()


def running_jobs() -> list[Job]:
    return list(_running)


class JobBar(QWidget):
    """Runs one job at a time and shows its progress, a Cancel button and its failure. Otherwise it takes no room."""

    done = Signal(object)
    failed = Signal(str)
    busy_changed = Signal(bool)

    def __init__(self, expendable: bool = False) -> None:
        """Closing the console cancels an `expendable` job without asking."""
        super().__init__()
        self.expendable = expendable
        self._job: Job | None = None
        self.text = Label(wrap=True)
        self.bar = QProgressBar(textVisible=False)
        self.cancel_button = Button("Cancel", self.cancel)
        self.setLayout(row((column(self.text, self.bar, spacing=4), 1), self.cancel_button))
        self.hide()

    @property
    def busy(self) -> bool:
        return self._job is not None and self._job.running

    def start(self, function: Work, *arguments: Any, **keywords: Any) -> Job:
        """As `Job`. A job that is still running is cancelled."""
        self.cancel()
        job = self._job = Job(function, *arguments, **keywords)
        job.progressed.connect(self._show_progress)
        job.done.connect(self._finish)
        job.failed.connect(self._fail)
        self.bar.setRange(0, 0)
        self._display("Starting…", "muted")
        return job

    def cancel(self) -> None:
        if self._job is not None and self.busy:
            self._job.cancel()
            self._display("Cancelled.", "muted")

    def _show_progress(self, fraction: float, text: str) -> None:
        self.bar.setRange(0, 1000)
        self.bar.setValue(int(1000 * fraction))
        self.text.say(text)

    def _finish(self, result: object) -> None:
        self._display("", "muted")
        self.done.emit(result)

    def _fail(self, reason: str) -> None:
        self._display(name_fields(reason), "bad")
        self.failed.emit(reason)

    def _display(self, text: str, role: str) -> None:
        self.text.say(text, role)
        self.bar.setVisible(self.busy)
        self.cancel_button.setVisible(self.busy)
        self.setVisible(bool(text))
        self.busy_changed.emit(self.busy)
