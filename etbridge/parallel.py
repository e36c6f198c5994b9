"""Spread work over processes or a cluster. A lost worker is an error, never a partial result."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, wait
from contextlib import contextmanager
from typing import Any, TypeVar

from etbridge.errors import EtbridgeError, InputError, WorkerError
from etbridge.limits import budget_megabytes, memory_limit

T = TypeVar("T")
_IN_FLIGHT = 64
_PATIENCE = 10.0  # seconds for a scheduler to answer, or to have a worker again


def run_all(
    work: Callable[[Any], T], jobs: Iterable[Any], executor: Executor | None
) -> Iterator[T]:
    """Yield the result of each job, in the order of the jobs."""
    if executor is None:
        yield from map(work, jobs)
        return
    pending: deque[Future[T]] = deque()
    try:
        for job in jobs:
            with _as_worker_error():
                pending.append(executor.submit(_within, budget_megabytes(), work, job))
            if len(pending) >= _IN_FLIGHT:
                yield _result(pending.popleft(), executor)
        while pending:
            yield _result(pending.popleft(), executor)
    finally:
        for future in pending:
            future.cancel()


@contextmanager
def workers(jobs: int | None, scheduler: str | None) -> Iterator[Executor | None]:
    """Give local processes, a Dask cluster, or None for working in this process."""
    if jobs is not None and (jobs < 1 or scheduler):
        raise InputError("give --jobs of at least 1, or --scheduler, and not both")
    if scheduler:
        with _cluster(scheduler) as executor:
            yield executor
    elif jobs and jobs > 1:
        import multiprocessing
        from concurrent.futures import ProcessPoolExecutor

        # Forking would copy OxiDD's locks without its threads.
        with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as pool:
            yield pool
    else:
        yield None


def _within(megabytes: float, work: Callable[[Any], T], job: Any) -> T:
    with memory_limit(megabytes):
        return work(job)


@contextmanager
def _as_worker_error() -> Iterator[None]:
    try:
        yield
    except EtbridgeError:
        raise
    except Exception as error:  # each kind of executor has its own
        cause = f"{type(error).__name__}: {error}"
        raise WorkerError(f"a worker failed, so there is no result ({cause})") from error


def _result(future: Future[T], executor: Executor) -> T:
    with _as_worker_error():
        # Dask waits for ever once its last worker has gone.
        client, staffed = getattr(executor, "_client", None), time.monotonic()
        while client is not None and not wait([future], 1.0).done:
            if client.nthreads():
                staffed = time.monotonic()
            elif time.monotonic() - staffed > _PATIENCE:
                raise WorkerError("the cluster has no worker left, so there is no result")
        return future.result()


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install "etbridge[dask]"') from None
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise WorkerError(f"cannot reach the scheduler at {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)
