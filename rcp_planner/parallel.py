"""An ordered `map` in this process, over local processes, or over a Dask cluster."""

import multiprocessing
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

from rcp_planner import __version__
from rcp_planner.errors import BadInput, RunFailed
from rcp_planner.interrupts import sigint_held_back
from rcp_planner.settings import Settings, setting

CONNECT_TIMEOUT = 10.0  # seconds to reach a scheduler, and then for its first worker to join
GRACE = 3.0  # seconds that an orphaned worker may take to send its last result
# A worker that ended halfway through sending a result would leave its parent waiting for the rest.
_BETWEEN_TASKS = threading.Lock()


@dataclass(frozen=True)
class ParallelSettings(Settings):
    """Where the work runs. Results do not depend on it."""

    workers: int = setting(1, "Local processes to work in.", low=1, high=256)
    scheduler: str | None = setting(None, "Address of a Dask scheduler to work on instead.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.scheduler and self.workers > 1:
            raise BadInput("give workers or scheduler, not both: a cluster brings its own workers")


@dataclass(frozen=True)
class Pool:
    """`map(function, items)` yields the results in the order of `items`.

    The function must be importable by name and free of side effects, since a cluster runs it again
    if a worker is lost. Items and results must pickle. An error that it raises reaches the caller.
    """

    map: Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]] = map
    size: int = 1  # how many items run at once


def open_pool(settings: ParallelSettings) -> AbstractContextManager[Pool]:
    """The pool that `settings` ask for. Leaving the block drops any work still to do."""
    if settings.scheduler:
        return _cluster(settings.scheduler)
    return _processes(settings.workers) if settings.workers > 1 else nullcontext(Pool())


@contextmanager
def _processes(count: int) -> Iterator[Pool]:
    context = multiprocessing.get_context("spawn")  # a fork would copy locks that threads hold
    lifeline, held = context.Pipe(duplex=False)
    executor = ProcessPoolExecutor(count, context, _follow_parent, (lifeline,))

    def ordered(function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        with sigint_held_back():  # Ctrl-C reaches the whole group; a worker would print a traceback
            futures = [executor.submit(_run_droppable, _Task(function, item)) for item in items]
        while futures:
            yield futures.pop(0).result()

    try:
        yield Pool(ordered, count)
    except BrokenProcessPool:
        raise RunFailed("a worker process died, perhaps out of memory; use fewer workers") from None
    finally:
        held.close()
        executor.shutdown()
        lifeline.close()


def _follow_parent(lifeline: Any) -> None:
    """End this worker when the parent closes its end of the pipe, or dies."""

    def watch() -> None:
        try:
            lifeline.poll(None)
        finally:
            _BETWEEN_TASKS.acquire(timeout=GRACE)
            os._exit(0)

    _BETWEEN_TASKS.acquire()
    threading.Thread(target=watch, daemon=True).start()


def _run_droppable(task: "_Task") -> Any:
    _BETWEEN_TASKS.release()
    try:
        return _run(task)
    finally:
        _BETWEEN_TASKS.acquire()


@contextmanager
def _cluster(address: str) -> Iterator[Pool]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise BadInput("a scheduler needs Dask; pip install 'dask[distributed]'") from None
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise BadInput(f"cannot reach a Dask scheduler at {address}: {error}") from None

    def ordered(function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        futures = [client.submit(_run, _Task(function, item), pure=False) for item in items]
        while futures:
            try:
                yield futures.pop(0).result()
            except (KilledWorker, CancelledError, ConnectionError) as error:
                raise RunFailed(f"the cluster at {address} failed: {error}") from None

    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_TIMEOUT)
        except Exception:  # the class of Dask's timeout differs between its releases
            raise RunFailed(f"no worker at {address}; start one with `dask worker`") from None
        try:
            same = set(client.run(_version).values()) == {__version__}
        except ImportError:
            same = False
        if not same:
            raise RunFailed(f"install rcp_planner {__version__} on every worker at {address}")
        yield Pool(ordered, sum(client.nthreads().values()))


def _version() -> str:
    return __version__


class _Task:
    """Opaque to Dask, which would otherwise look inside an item for tasks and keys of its own."""

    def __init__(self, function: Callable[[Any], Any], item: object) -> None:
        self.function, self.item = function, item


def _run(task: _Task) -> Any:
    return task.function(task.item)
