"""Kills, failed writes and two runs at once leave a readable warehouse, and the next run heals."""

import multiprocessing
import os
import random
import resource
import shutil
import signal
import time
from itertools import count

import psutil
import pytest

from tests.homes import Site, wait_for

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


def training_states(site):
    client = site.registry.client
    runs = client.search_runs([client.get_experiment_by_name("march").experiment_id])
    return [run.info.status for run in runs]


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
        assert "RUNNING" not in training_states(site)
        if kills == KILLS:
            break
        if kills == kills_before:  # the machine has become faster since the timing
            longest_s /= 2


def edit_at_random(site, rng, step):
    subject = rng.choice(sorted(path.name for path in site.study.glob("s0?")))
    with site.trials() as trials:
        own = trials.index[trials["chest"].str.startswith(subject)]
        match rng.choice(["file", "new day", "label", "name", "removal"]):
            case "file":
                site.shorten(trials.loc[own[0], "chest"])
            case "new day":
                shutil.copy(site.study / trials.loc[own[2], "chest"], site.study / f"{step}.csv")
                site.shorten(f"{step}.csv")
                new = {"day": f"2025-02-{step + 1:02}", "chest": f"{step}.csv", "load_kg": ""}
                trials.loc[len(trials)] = trials.loc[own[2]].to_dict() | new
            case "label":
                trials.loc[own[1], "load_kg"] = f"{rng.uniform(19, 21):.1f}"
            case "name":
                trials.loc[own[-1], "trial"] = f"renamed{step}"
            case "removal":
                trials.drop(trials.index[trials["load_kg"] == ""][:1], inplace=True)


def test_random_edits_runs_kills_and_a_restore_end_as_a_fresh_home_does(site, tmp_path):
    rng, actions = random.Random(31), ["edit"] * 9 + ["run", "kill"] * 3
    rng.shuffle(actions)
    actions[5:5], actions[11:11] = ["backup"], ["restore"]
    for step, action in enumerate(actions):
        if action == "edit":
            edit_at_random(site, rng, step)
        elif action == "run":
            assert site.run().status == 0
        elif action == "kill":
            (process := start(site)).join(rng.uniform(0.5, 5))
            process.kill()
            process.join()
        elif action == "backup":
            assert site.gait("backup", tmp_path / "backup.tar").status == 0
        else:  # the results go back in time, and the study's folder does not
            latest, site = site, Site(tmp_path / "restored")
            assert site.gait("restore", tmp_path / "backup.tar").status == 0
            shutil.rmtree(site.study)
            latest.study.rename(site.study)
    assert (site.run().status, site.gait("status").status) == (0, 0)
    (fresh := site.unprocessed_copy(tmp_path / "fresh")).update()
    assert site.tables() == fresh.tables()


def test_a_kill_during_training_is_reported_and_leaves_no_run_running(site, monkeypatch):
    def die(*_):
        raise SystemExit

    site.shorten()
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr("gait_platform.store.registry.share_wheel", die)
        site.update()
    assert (training_states(site), site.gait("status").status) == (["KILLED", "FINISHED"], 1)
    client = site.registry.client  # as an earlier release left a killed training
    client.create_run(client.get_experiment_by_name("march").experiment_id, run_name="march.load")
    site.update()
    assert training_states(site) == ["FINISHED", "KILLED", "KILLED", "FINISHED"]
    site.shorten()
    site.update()
    wheels = [next(v.folder.glob("model/wheels/*")) for v in site.registry.versions()]
    assert wheels[0].samefile(wheels[1])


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
