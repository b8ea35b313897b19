"""Opens the console. Qt is imported only once it is known to work."""

import builtins
import importlib
from pathlib import Path
from typing import Any

from bcidesk.display import require_display


def open_console(
    replay: Path | None = None,
    demo: bool = False,
    seconds: float | None = None,
    seed: int | None = None,
    **import_settings: Any,
) -> int:
    """Returns the exit status when the window closes.

    `seconds` and `seed` belong to the demo, and `import_settings` to the replayed file.
    """
    require_display()
    import_qt()
    from bcidesk.console.application import run_application

    return run_application(replay, import_settings, demo, seconds, seed)


def import_qt() -> None:
    """Without PySide's import hook, which reads the source of every later import and can break pydantic's.

    The hook serves only `from __feature__ import`, which nothing here uses.
    """
    plain_import = getattr(builtins, "__orig_import__", builtins.__import__)
    importlib.import_module("PySide6.QtCore")
    builtins.__import__ = plain_import
