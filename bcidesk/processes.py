"""Starting child processes the same way on every platform."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Executor
from multiprocessing.process import BaseProcess
from typing import Any

_CONTEXT = multiprocessing.get_context("spawn")
# Our matrices are small, so more BLAS threads only fight over the cores.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def prefer_one_blas_thread() -> None:
    """Takes effect here if numpy is not yet imported, and in child processes anyway."""
    for name, value in _ONE_THREAD.items():
        os.environ.setdefault(name, value)


def pipe() -> tuple[Any, Any]:
    """The reading and the writing end of a one-way pipe."""
    return _CONTEXT.Pipe(duplex=False)


def spawn(name: str, target: Callable[..., None], *arguments: Any) -> BaseProcess:
    prefer_one_blas_thread()
    process = _CONTEXT.Process(target=target, args=arguments, name=name, daemon=True)
    process.start()
    return process


def leave_interrupts_to_parent() -> None:
    """Ctrl+C reaches the whole process group, but the parent ends a run in the right order."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def depend_on_parent() -> None:
    """The parent decides when this process ends, and it does not outlive the parent."""
    leave_interrupts_to_parent()
    threading.Thread(target=_leave_with_parent, daemon=True).start()


def _leave_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)


def pool(workers: int | None) -> Executor:
    """None takes every core."""
    from concurrent.futures import ProcessPoolExecutor

    return ProcessPoolExecutor(workers, _CONTEXT, depend_on_parent)


def reap(process: BaseProcess, patience: float) -> None:
    process.join(patience)
    if process.is_alive():
        process.kill()
        process.join()
