"""Spread work over processes or a cluster. A lost worker is an error, never a partial result."""

import math
import os
import signal
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, wait
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, TypeVar

from etbridge.errors import EtbridgeError, InputError, WorkerError
from etbridge.support import interrupts
from etbridge.support.address_space import economise
from etbridge.support.memory import budget_megabytes, memory_limit
from etbridge.support.options import called_by_command, is_called_by_command

T = TypeVar("T")
_IN_FLIGHT = 64  # the most jobs submitted and not yet collected, which limits the memory they hold
_PATIENCE = 60.0  # default seconds to wait for a scheduler, and then for it to have a worker
_QUIET = 2.0  # seconds of waiting after which the user is told
# The executor to which the engine hands the work on each initiator of a study.
shared_executor: ContextVar[Executor | None] = ContextVar("etbridge executor", default=None)


@contextmanager
def sharing(executor: Executor | None) -> Iterator[None]:
    """Let the engine use an executor in a `with` block. None leaves things as they are."""
    token = shared_executor.set(executor or shared_executor.get())
    try:
        yield
    finally:
        shared_executor.reset(token)


def run_all(
    work: Callable[[Any], T], jobs: Iterable[Any], executor: Executor | None
) -> Iterator[T]:
    """Yield `work(job)` for each job in order, run on the executor or else in this process."""
    if executor is None:
        yield from map(work, jobs)
        return
    pending: deque[Future[T]] = deque()
    try:
        for job in jobs:
            with _as_worker_error():
                pending.append(
                    executor.submit(_within, budget_megabytes(), is_called_by_command(), work, job)
                )
            if len(pending) >= _IN_FLIGHT:
                yield _result(pending.popleft(), executor)
        while pending:
            yield _result(pending.popleft(), executor)
    finally:
        for future in pending:
            future.cancel()


@contextmanager
def workers(jobs: int | None, scheduler: str | None) -> Iterator[Executor | None]:
    """Provide an executor: `jobs` local processes, a Dask cluster, or None for this process."""
    if jobs is not None and (jobs < 1 or scheduler):
        raise InputError("give --jobs of at least 1, or --scheduler, and not both")
    if scheduler:
        with _cluster(scheduler) as executor:
            yield executor
    elif jobs and jobs > 1:
        with _processes(jobs) as pool:
            yield pool
    else:
        yield None


@contextmanager
def _processes(count: int) -> Iterator[Executor]:
    """Provide a pool of `count` local processes that stop cleanly on Ctrl-C."""
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    class Pool(ProcessPoolExecutor):
        def submit(self, work: Callable[..., T], /, *args: Any, **options: Any) -> Future[T]:
            with interrupts.held():  # this is where a worker starts
                return super().submit(_interruptibly, work, *args, **options)

    others = multiprocessing.active_children()
    with interrupts.held():
        # Forking would copy OxiDD's locks without its threads.
        pool = Pool(count, multiprocessing.get_context("spawn"), _start_worker)
    try:
        yield pool
    finally:
        with interrupts.held():  # a pool whose shutdown is interrupted can wait for ever
            # A terminal tells every process, but a job scheduler may have told only this one.
            if isinstance(sys.exception(), KeyboardInterrupt) and os.name == "posix":
                for child in multiprocessing.active_children():
                    if child.pid and child not in others:
                        with suppress(ProcessLookupError):
                            os.kill(child.pid, signal.SIGINT)
            pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    interrupts.listen()
    economise()


def _interruptibly(work: Callable[..., T], /, *args: Any, **options: Any) -> T:
    with interrupts.interruptible():
        return work(*args, **options)


def _within(megabytes: float, is_command: bool, work: Callable[[Any], T], job: Any) -> T:
    """Run a job in a worker, under the caller's memory budget and wording of messages."""
    with memory_limit(megabytes), called_by_command(is_command):
        return work(job)


@contextmanager
def _as_worker_error() -> Iterator[None]:
    """Turn any exception in a `with` block, other than etbridge's own, into WorkerError."""
    try:
        yield
    except EtbridgeError:
        raise
    except Exception as error:  # each kind of executor has its own
        cause = f"{type(error).__name__}: {error}"
        raise WorkerError(f"a worker failed, so there is no result ({cause})") from error


def _result(future: Future[T], executor: Executor) -> T:
    """Wait for a job's result. Raise WorkerError if it is lost, or the cluster stays empty."""
    with _as_worker_error():
        # Dask waits for ever while it has no worker.
        client = getattr(executor, "_client", None)
        waiting = None
        while client is not None and not wait([future], 1.0).done:
            if client.nthreads():
                waiting = None
            else:
                waiting = waiting or _Waiting("a worker to join the cluster")
                waiting.go_on("the cluster has no worker left or none yet, so there is no result")
        return future.result()


class _Waiting:
    """The timer of a wait for the cluster, which ETBRIDGE_CLUSTER_WAIT limits, in seconds."""

    def __init__(self, what: str) -> None:
        self.what, self.begun, self.announced = what, time.monotonic(), False
        text = os.environ.get("ETBRIDGE_CLUSTER_WAIT") or str(_PATIENCE)
        try:
            self.seconds = float(text)
        except ValueError:
            self.seconds = math.nan
        if not 0 <= self.seconds < math.inf:
            raise InputError(f'ETBRIDGE_CLUSTER_WAIT must be a number of seconds, not "{text}"')

    def go_on(self, failure: str) -> None:
        """Raise WorkerError with `failure` if the time is up. Announce a long wait, once."""
        waited = time.monotonic() - self.begun
        if waited > self.seconds:
            hint = f"to wait more than {self.seconds:g} s, set ETBRIDGE_CLUSTER_WAIT"
            raise WorkerError(f"{failure}; {hint}") from None
        if waited >= _QUIET and not self.announced:
            self.announced = True
            print(f"note: waiting up to {self.seconds:g} s for {self.what}", file=sys.stderr)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    """Provide the executor of the Dask scheduler at `address`, waiting for it to answer."""
    try:
        from distributed import Client
    except ModuleNotFoundError:
        raise InputError('--scheduler needs Dask: pip install "etbridge[dask]"') from None
    waiting, failure = _Waiting(f"the scheduler at {address}"), "cannot reach the scheduler at"
    client, attempt = None, _QUIET
    while client is None:
        try:
            client = Client(address, timeout=attempt, set_as_default=False)
        except OSError as error:
            waiting.go_on(f"{failure} {address}: {error.__cause__ or error}")
            time.sleep(0.2)
            left = waiting.seconds - (time.monotonic() - waiting.begun)
            attempt = max(left, _QUIET)  # Dask keeps trying for that long
        except (ValueError, RuntimeError) as error:
            raise WorkerError(f"{failure} {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)
