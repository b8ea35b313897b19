"""The far side of a background job. It does without Qt, so that it starts quickly."""

import os
import pkgutil
import sys
import time
import traceback
from collections.abc import Callable
from typing import Any

from bcidesk.errors import BcideskError
from bcidesk.processes import depend_on_parent

BELOW_NORMAL_PRIORITY_CLASS = 0x4000
REPORT_INTERVAL = 0.05

# A module-level function, or its name as "package.module:function".
Work = Callable[..., Any] | str


class Cancelled(BaseException):
    """Unwinds the work, so that it can close its files and stop its own workers."""


def work(pipe: Any, function: Work, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> None:
    """Sends ("progress", (fraction, text)) any number of times, then ("done", result) or ("failed", text)."""
    depend_on_parent()
    _give_way()
    try:
        call = pkgutil.resolve_name(function) if isinstance(function, str) else function
        pipe.send(("done", call(*arguments, **keywords, report=_Reporter(pipe))))
    except Cancelled:
        pass
    except (BcideskError, OSError) as error:
        pipe.send(("failed", str(error)))
    except Exception as error:
        traceback.print_exc()
        pipe.send(("failed", f"Unexpected {type(error).__name__}: {error}"))


class _Reporter:
    def __init__(self, pipe: Any) -> None:
        self._pipe = pipe
        self._sent = (0.0, "")

    def __call__(self, fraction: float, text: str) -> None:
        if self._pipe.poll():
            raise Cancelled
        if text != self._sent[1] or time.monotonic() - self._sent[0] > REPORT_INTERVAL:
            self._sent = (time.monotonic(), text)
            self._pipe.send(("progress", (fraction, text)))


def _give_way() -> None:
    """A recording may be under way, and it comes first."""
    if sys.platform == "win32":
        from ctypes import c_void_p, windll

        this_process = c_void_p(-1)
        windll.kernel32.SetPriorityClass(this_process, BELOW_NORMAL_PRIORITY_CLASS)
    else:
        os.nice(10)
