"""A real Dask cluster and a real PostgreSQL server, on loopback, chosen by settings alone."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import psycopg2
import pytest
from distributed import Client

from gait_platform.store import tracking
from tests.homes import free_port, need, wait_for
from tests.traces import NAME, give_the_name, traces, withdraw

pytestmark = pytest.mark.slow


@pytest.fixture
def cluster(tmp_path):
    """Its address, and its two worker processes."""
    address = f"tcp://127.0.0.1:{free_port()}"
    common = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", address, "--host", "127.0.0.1", "--nthreads", "1", "--no-nanny"]
    processes = [
        subprocess.Popen([sys.executable, "-m", "dask", *own, *common], cwd=tmp_path)
        for own in (["scheduler", "--host", address], worker, worker)
    ]
    try:
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_tables_though_a_worker_is_killed(cluster, finished, tmp_path):
    client, workers = cluster
    site = finished.unprocessed_copy(tmp_path / "home")
    site.home.settings_file.write_text(f"dask_scheduler: {client.scheduler.address}")

    def kill_a_busy_worker():
        busy = wait_for(lambda: [worker for worker, tasks in client.processing().items() if tasks])
        pid = client.run(os.getpid, workers=busy[:1])[busy[0]]
        next(worker for worker in workers if worker.pid == pid).kill()

    with ThreadPoolExecutor(1) as background:
        killing = background.submit(kill_a_busy_worker)
        done = site.run()
        killing.result()
    assert (done.status, done.json["partitions_computed"]) == (0, 7)
    assert site.tables() == finished.tables()
    [executed] = client.run(lambda dask_worker: dask_worker.state.executed_count).values()
    assert executed >= 7 + 7 + 6  # subject-days, their predictions, and each subject's findings


def test_a_cluster_that_is_not_there_is_named(site, monkeypatch):
    monkeypatch.setattr("gait_platform.pipeline.workers._CONNECT_S", 1)
    site.home.settings_file.write_text(f"dask_scheduler: tcp://127.0.0.1:{free_port()}")
    site.shorten()
    [problem] = site.run().json["problems"]
    assert "Check `dask_scheduler`" in problem


@pytest.fixture
def postgres():
    """The address of a new server with the databases dagster and mlflow."""
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [shutil.which("initdb")]
    programs, port = Path(need(found[-1], "PostgreSQL")).parent, free_port()
    user = "nobody" if os.getuid() == 0 else None  # it refuses to run as root

    def call(program, *arguments):
        subprocess.run([programs / program, *arguments], user=user, cwd=folder, check=True)

    with tempfile.TemporaryDirectory() as folder:
        shutil.chown(folder, user or os.getuid())
        call("initdb", "-D", "data", "-U", "gait", "-A", "trust", "-E", "UTF8", "--no-sync")
        options = f"-p {port} -h 127.0.0.1 -k {folder} -F"
        call("pg_ctl", "-D", "data", "-o", options, "-l", "log", "--wait", "start")
        try:
            for database in ("dagster", "mlflow"):
                call("createdb", "-h", "127.0.0.1", "-p", str(port), "-U", "gait", database)
            yield f"postgresql://gait@127.0.0.1:{port}"
        finally:
            call("pg_ctl", "-D", "data", "-m", "immediate", "stop")


def test_dagster_and_mlflow_on_postgresql(postgres, finished, tmp_path):
    def count(database, table):
        with closing(psycopg2.connect(f"{postgres}/{database}")) as connection:
            (cursor := connection.cursor()).execute(f"SELECT count(*) FROM {table}")
            return cursor.fetchone()[0]

    site = finished.unprocessed_copy(tmp_path / "home")
    site.home.settings_file.write_text(
        f"dagster_database_url: {postgres}/dagster\nmlflow_database_url: {postgres}/mlflow"
    )
    assert site.run().status == 0
    assert site.tables() == finished.tables()
    assert (count("dagster", "runs"), count("dagster", "dynamic_partitions")) == (1, 7)
    assert (count("mlflow", "model_versions"), count("mlflow", "registered_model_aliases")) == (
        1,
        1,
    )
    assert not list(site.path.rglob("*.db"))
    assert site.run().json["models_trained"] == 0

    copy = site.copy(tmp_path / "copy")
    for refused in (copy.run(), copy.gait("forget", "march", "--subject", NAME, "--yes")):
        assert f"belongs to the home {site.path}" in refused.err
    assert site.registry.client.get_model_version("march.load", "1").source.startswith(
        site.path.as_uri()
    )
    shutil.rmtree(site.path)  # which makes the copy a move
    give_the_name(copy)
    assert copy.run().json["models_trained"] == 1
    assert copy.registry.client.get_model_version("march.load", "1").source.startswith(
        copy.path.as_uri()
    )

    withdraw(copy)
    shutil.rmtree(copy.study / NAME)
    with closing(psycopg2.connect(f"{postgres}/dagster")) as connection:
        connection.cursor().execute("ANALYZE; COMMIT")  # as autovacuum does, sooner or later
    assert traces_on_server(postgres)
    assert copy.gait("forget", "march", "--subject", NAME, "--yes").status == 0
    assert (traces(copy.path), traces_on_server(postgres)) == ([], [])
    assert count("mlflow", "runs") == 1
    assert copy.run().status == 0


def traces_on_server(address):
    """In its tables' files. Its write-ahead log is the administrator's."""
    with closing(psycopg2.connect(f"{address}/dagster")) as connection:
        (cursor := connection.cursor()).execute("CHECKPOINT; SHOW data_directory")
        return traces(Path(cursor.fetchone()[0]) / "base")


def test_a_password_is_on_no_command_line(postgres, site, monkeypatch):
    url, commands = postgres.replace("gait@", "gait:secret@") + "/mlflow", []
    site.home.settings_file.write_text(f"mlflow_database_url: {url}")
    tracking.connect(site.home)
    marker, run = site.home.mlflow / "store.json", subprocess.run
    marker.write_text(json.dumps(json.loads(marker.read_text()) | {"mlflow": "3.0"}))
    monkeypatch.setattr(subprocess, "run", lambda c, **k: (commands.append(c), run(c, **k))[1])
    tracking.connect(site.home)
    assert commands
    assert "secret" not in str(commands)


@pytest.mark.parametrize("key", ["dagster_database_url", "mlflow_database_url"])
def test_a_database_that_is_not_there_is_named_without_its_password(site, key):
    site.home.settings_file.write_text(f"{key}: postgresql://u:secret@127.0.0.1:{free_port()}/db")
    site.shorten()
    done = site.run()
    assert done.status
    assert f"`{key}`" in done.err
    assert "secret" not in done.err + done.out
