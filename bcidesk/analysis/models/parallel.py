"""Running folds side by side, in local processes or on a Dask cluster."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from bcidesk import processes
from bcidesk.errors import BcideskError
from bcidesk.learn.assessment.validation import Runner, in_turn

_CONNECT_SECONDS = 10


@contextmanager
def runner(jobs: int = 1, scheduler: str | None = None) -> Iterator[Runner]:
    """`jobs` of -1 takes every core. With a scheduler, the cluster's workers do the work."""
    if scheduler:
        with _connect(scheduler) as client:
            yield lambda function, tasks: _on_cluster(client, function, tasks)
    elif jobs == 1:
        yield in_turn
    elif jobs < 1 and jobs != -1:
        raise BcideskError(f"--jobs takes a number of processes, or -1 for one on each core, not {jobs}.")
    elif getattr(sys, "frozen", False):
        # joblib starts its workers with `python -m`, and the desktop bundle has no Python to call.
        pool = processes.pool(None if jobs == -1 else jobs)
        try:
            yield lambda function, tasks: pool.map(function, *zip(*tasks, strict=True))
        finally:
            pool.shutdown(cancel_futures=True)
    else:
        from joblib import Parallel, delayed

        yield lambda function, tasks: Parallel(jobs, return_as="generator")(delayed(function)(*t) for t in tasks)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise BcideskError("--scheduler needs Dask. Install it with: pip install 'bcidesk[dask]'") from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BcideskError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, or use --jobs. ({error})"
        ) from error
    if not client.nthreads():
        client.close()
        raise BcideskError(f"The Dask cluster at {address} has no workers. Start some with `dask worker {address}`.")
    return client


def _on_cluster(client: Any, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]) -> Iterator[Any]:
    """An argument that the tasks share is sent only once."""
    distinct = {id(argument): argument for task in tasks for argument in task}
    sent = dict(zip(distinct, client.scatter(list(distinct.values()), hash=False), strict=True))
    futures = [client.submit(function, *(sent[id(argument)] for argument in task), pure=False) for task in tasks]
    return (future.result() for future in futures)
