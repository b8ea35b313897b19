"""The life of the Qt application."""

import signal
import sys
import traceback
from functools import partial
from pathlib import Path
from types import TracebackType
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from bcidesk.console.state import ConsoleState
from bcidesk.console.toolkit.theme import apply_theme
from bcidesk.console.window import MainWindow
from bcidesk.errors import BcideskError


def run_application(
    replay: Path | None, import_settings: dict[str, Any], demo: bool, seconds: float | None, seed: int | None
) -> int:
    existing = QApplication.instance()
    application = existing if isinstance(existing, QApplication) else QApplication(["bcidesk"])
    application.setDesktopFileName("bcidesk")
    apply_theme(application)
    window = MainWindow(ConsoleState())
    sys.excepthook = partial(_show_error, window.state)
    _close_on_interrupt(window)
    window.show()
    if replay is not None:
        QTimer.singleShot(0, lambda: window.state.open_replay(replay, import_settings or None))
    if not demo:
        return application.exec()
    from bcidesk.console.demo import Demo

    demonstration = Demo(window, seconds, seed)
    status = application.exec()
    if demonstration.problem:
        raise BcideskError(demonstration.problem)
    return status


def _show_error(
    state: ConsoleState, kind: type[BaseException], error: BaseException, trace: TracebackType | None
) -> None:
    """Qt carries on after an exception in a slot, and so does the recording. The user should still hear of it."""
    if isinstance(error, BcideskError):
        state.notify(str(error), "bad")
        return
    traceback.print_exception(kind, error, trace)
    state.notify(f"The console met an unexpected {kind.__name__}: {error}", "warning")


def _close_on_interrupt(window: MainWindow) -> None:
    def close() -> None:
        window.stop_work()
        window.close()

    signal.signal(signal.SIGINT, lambda number, frame: QTimer.singleShot(0, close))
    # Python notices a signal only when it runs.
    heartbeat = QTimer(window, interval=300)
    heartbeat.timeout.connect(lambda: None)
    heartbeat.start()
