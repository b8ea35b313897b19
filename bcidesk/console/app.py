"""Opens the console. Qt is imported only once it is known to work."""

from pathlib import Path

from bcidesk.display import require_display


def open_console(
    replay: Path | None = None, demo: bool = False, seconds: float | None = None, seed: int | None = None
) -> int:
    """Returns the exit status when the window closes. `seconds` and `seed` belong to the demo."""
    require_display()
    from bcidesk.console.application import run_application

    return run_application(replay, demo, seconds, seed)
