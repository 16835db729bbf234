"""Holds the state that all studies in one run share."""

from collections.abc import Collection
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from filelock import Timeout

from gait_platform.pipeline.promote import withdraw_old_proofs
from gait_platform.pipeline.workers import Progress, Workers
from gait_platform.store import tracking, warehouse_file
from gait_platform.store.home import Home
from gait_platform.store.opening import open_home
from gait_platform.store.registry import Registry
from gait_platform.store.settings import HomeSettings, read_settings

if TYPE_CHECKING:
    from mlflow import MlflowClient


class RunContext:
    """Locks the home while it is entered, so that only one run works at a time.

    With `waits_for_copies`, a file that has just been modified is left for a later run. `verifies`
    is the `--verify` option of `gait run`, and `prunes` names the studies to prune.
    """

    def __init__(
        self,
        home: Home,
        settings: HomeSettings | None = None,
        progress: Progress = lambda *_: None,
        waits_for_copies: bool = False,
        prunes: Collection[str] = (),
        verifies: bool = False,
    ) -> None:
        self.home, self.settings, self.progress = home, settings or read_settings(home), progress
        self.prunes, self.verifies = prunes, verifies
        self.settle_s = self.settings.settle_s if waits_for_copies else 0
        self.workers = Workers(self.settings, progress)
        self.computed: set[tuple[str, str]] = set()  # by study and partition
        self.trained: set[tuple[str, str]] = set()  # by study and analysis
        self.drawn: set[tuple[str, str]] = set()  # pages, by study and subject
        self.repaired: list[Path] = []  # files that were found damaged
        self.studies: dict[str, Any] = {}  # the StudyRun of each
        self._registries: dict[tuple[str, str], Registry] = {}
        self._held = ExitStack()

    def __enter__(self) -> Self:
        lock = self.home.lock("work")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            self.progress("waiting for another run in this home", 0, 1)
            lock.acquire()
            self.progress("waiting for another run in this home", 1, 1)
        with ExitStack() as held:
            held.callback(lock.release)
            held.callback(self.home.clear_drafts)  # cached parsed files are as large as the data
            held.callback(self.workers.close)
            self.home.clear_drafts()
            if self.home.record.exists():
                open_home(self.home)
                self.repaired += warehouse_file.check(self.home, self.verifies)
            self._held = held.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._held.close()

    def registry(self, study: str, analysis: str) -> Registry:
        if (study, analysis) not in self._registries:
            registry = Registry(self.home, self.client, study, analysis)
            withdraw_old_proofs(registry)
            registry.end_killed_runs()
            self._registries[study, analysis] = registry
        return self._registries[study, analysis]

    @cached_property
    def client(self) -> "MlflowClient":
        return tracking.connect(self.home)
