"""Kills, failed writes and two runs at once leave a readable warehouse, and the next run heals."""

import multiprocessing
import os
import random
import resource
import signal
import time
from itertools import count

import psutil
import pytest

from tests.homes import wait_for

pytestmark = pytest.mark.slow

KILLS = 20
# Forked from a server that has the imports, so that the moments fall in the work itself.
PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload(
    [
        *("tests.homes", "gait_platform.cli.running", "gait_platform.orchestration.running"),
        *("mlflow.sklearn", "mlflow.store.model_registry.sqlalchemy_store", "skops.io"),
        "mlflow.store.tracking.sqlalchemy_store",
    ]
)


def start(site, largest_file=resource.RLIM_INFINITY):
    process = PROCESSES.Process(target=site.run_and_exit, args=[largest_file])
    process.start()
    return process


def survivors(leader):
    def is_survivor(process):
        try:
            return os.getsid(process.pid) == leader and process.status() != psutil.STATUS_ZOMBIE
        except (ProcessLookupError, psutil.Error):
            return False

    return list(filter(is_survivor, psutil.process_iter()))


@pytest.fixture(scope="module")
def changed(finished, tmp_path_factory):
    """A home with a changed file, and the tables that a clean run gives."""
    site = finished.copy(tmp_path_factory.mktemp("changed") / "home")
    site.shorten()
    clean = site.unprocessed_copy(tmp_path_factory.mktemp("clean"))
    clean.update()
    return site, clean.tables()


def test_twenty_kills(changed, tmp_path):
    """A home's runs are killed at random until one gets through; then another home's are."""
    (template, tables), rng, kills = changed, random.Random(0), 0
    started_s = time.monotonic()
    template.copy(tmp_path / "timed").run()
    longest_s = time.monotonic() - started_s
    for number in count():
        site = (template.copy if number % 2 else template.unprocessed_copy)(tmp_path / str(number))
        kills_before = kills
        while True:
            process = start(site)
            process.join(rng.uniform(0, 0.7 * longest_s) if kills < KILLS else None)
            process.kill()
            process.join()
            if process.exitcode != -signal.SIGKILL:
                break
            kills += 1
            if site.home.warehouse.exists():
                assert site.value("SELECT count(*) FROM march.trials") == 19
        assert process.exitcode == 0
        assert site.tables() == tables
        assert site.registry.champion().number == site.registry.latest().number
        assert not list(site.home.drafts.glob("*/*"))
        if kills == KILLS:
            break
        if kills == kills_before:  # the machine has become faster since the timing
            longest_s /= 2


def test_workers_die_with_a_killed_run(finished, tmp_path):
    site = finished.unprocessed_copy(tmp_path / "home")
    site.home.settings_file.write_text("workers: 2")
    process = start(site)
    wait_for(lambda: list(site.home.lake.glob("march/recordings/*/*")))
    assert len(survivors(process.pid)) >= 3
    process.kill()
    wait_for(lambda: not survivors(process.pid), 60)
    assert site.run().status == 0
    assert site.tables() == finished.tables()


def test_ctrl_c_stops_a_run_quietly(finished, tmp_path):
    site = finished.unprocessed_copy(tmp_path / "home")
    process = start(site)
    wait_for(lambda: list(site.home.lake.glob("march/recordings/*/*")))
    os.killpg(process.pid, signal.SIGINT)
    process.join()
    assert process.exitcode == 130
    assert "Traceback" not in (tmp_path / "stderr.txt").read_text()


@pytest.mark.parametrize("largest_file", [20_000, 1_000_000])
def test_a_failed_write(changed, tmp_path, largest_file):
    """The system refuses to let any file grow beyond a size, as a full disk would."""
    template, tables = changed
    site = template.copy(tmp_path / "home")
    before, process = site.tables(), start(site, largest_file)
    process.join()
    assert process.exitcode in (1, 2)
    message = (tmp_path / "stderr.txt").read_text()
    assert "Traceback" not in message
    assert str(site.path) in message
    assert site.tables() == before
    assert site.run().status == 0
    assert site.tables() == tables


def test_two_first_runs_at_once(finished, tmp_path):
    site = finished.unprocessed_copy(tmp_path / "home")
    processes = [start(site) for _ in range(2)]
    for process in processes:
        process.join()
    assert [process.exitcode for process in processes] == [0, 0]
    assert site.tables() == finished.tables()
    assert site.registry.latest().number == 1
