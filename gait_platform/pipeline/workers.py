"""Spreads subject-days and folds over processes on this machine, or over a Dask cluster."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache, partial
from typing import Any

from threadpoolctl import ThreadpoolController

from gait_platform.errors import GaitError
from gait_platform.store.lake import Entry
from gait_platform.store.settings import HomeSettings

_WORTH_A_POOL_S = 6  # starting a pool takes about 2 s
_CONNECT_S = 15
Task = Callable[[Any], Any]
Progress = Callable[[str, int, int], None]  # the activity, the items done, and the total


class Workers:
    """Runs tasks. By default, a pool of one process per core starts if there is enough work."""

    def __init__(self, settings: HomeSettings, progress: Progress = lambda *_: None) -> None:
        self._scheduler, self._progress = settings.dask_scheduler, progress
        self._is_asked_for = bool(settings.workers or settings.dask_scheduler)
        self._count = settings.workers or _cores()
        self._executor: Executor | None = None
        self._open = ExitStack()

    def map(
        self, task: Task, items: Sequence[Any], in_batches: bool = False, doing: str = ""
    ) -> Iterator[Any]:
        """Yields the results in order. `in_batches` sends the task only once per worker, which is
        faster if it holds a lot of data. `doing` is the label of the progress bar, if any."""
        show = self._progress if doing and items else lambda *_: None
        show(doing, 0, len(items))
        for done, result in enumerate(self._results(task, items, in_batches), 1):
            show(doing, done, len(items))
            yield result

    @contextmanager
    def busy(self, doing: str) -> Iterator[None]:
        """Shows progress for a step that cannot be divided into items."""
        self._progress(doing, 0, 1)
        try:
            yield
        finally:
            self._progress(doing, 1, 1)

    def require_shared(self, entry: Entry) -> None:
        """Raises GaitError unless what a worker has written can be seen here."""
        if not entry.exists():
            raise GaitError(f"a worker does not share {entry.home.lake}. Mount it there.")

    def close(self) -> None:
        self._open.close()
        self._executor = None

    def _results(self, task: Task, items: Sequence[Any], in_batches: bool) -> Iterator[Any]:
        started_s = time.perf_counter()
        for done, item in enumerate(items):
            left = len(items) - done
            if self._should_spread(left, (time.perf_counter() - started_s) / max(done, 1)):
                yield from self._spread(task, items[done:], in_batches)
                return
            yield from _apply(task, [item])

    def _should_spread(self, left: int, each_s: float) -> bool:
        is_worth_it = self._is_asked_for or self._executor or left * each_s > _WORTH_A_POOL_S
        return bool(self._scheduler or (is_worth_it and min(left, self._count) > 1))

    def _spread(self, task: Task, items: Sequence[Any], in_batches: bool) -> Iterator[Any]:
        self._executor = self._executor or (self._cluster() if self._scheduler else self._pool())
        count = min(self._count, len(items)) if in_batches else len(items)
        batches = [items[first::count] for first in range(count)]
        try:
            results = self._executor.map(partial(_apply, task), batches)
            if in_batches:
                dealt = list(results)
                yield from (dealt[n % count][n // count] for n in range(len(items)))
            else:
                yield from (result for [result] in results)
        except BrokenProcessPool:
            self.close()
            raise GaitError(
                "a worker was killed, probably because memory ran out. Finished results are kept: "
                "run again, with a lower `workers` in settings.yaml."
            ) from None

    def _pool(self) -> Executor:
        # Spawned, since a fork would copy the threads and locks of Dagster and DuckDB.
        pool = ProcessPoolExecutor(
            self._count, multiprocessing.get_context("spawn"), _exit_with_parent
        )
        self._open.callback(pool.shutdown, cancel_futures=True)
        return pool

    def _cluster(self) -> Executor:
        try:
            from distributed import Client

            client = self._open.enter_context(Client(self._scheduler, timeout=_CONNECT_S))
            client.wait_for_workers(1, timeout=_CONNECT_S)
        except (ImportError, OSError, ValueError) as error:
            raise GaitError(
                f"the Dask cluster at {self._scheduler} cannot be used: {error}. Check "
                "`dask_scheduler`, that it has workers, and that gait-platform[dask] is installed."
            ) from None
        self._count = sum(client.nthreads().values())
        return client.get_executor(pure=False)


def single_thread() -> AbstractContextManager[Any]:
    """Limits numerical libraries to one thread. The matrices are small, and sums are then the same
    for any number of cores."""
    return _libraries().limit(limits=1)


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()  # cached, because scanning for the libraries is slow


def _apply(task: Task, items: Sequence[Any]) -> list[Any]:
    with single_thread():
        return [task(item) for item in items]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _exit_with_parent() -> None:
    """Makes a worker exit when its parent does, even if the parent was killed."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C, the parent shuts the pool down
    threading.Thread(target=watch, daemon=True).start()
