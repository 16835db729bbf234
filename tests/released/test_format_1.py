"""What becomes of a home of format 1 beyond opening whole, which `test_homes.py` covers."""

import json
import shutil
import subprocess
import sys

import duckdb
import pandas as pd
import pytest

from gait_platform import models
from gait_platform.live import Champion
from gait_platform.pipeline.context import RunContext
from gait_platform.pipeline.report import summary_of
from gait_platform.pipeline.runner import update
from gait_platform.pipeline.study_run import StudyRun
from gait_platform.store import open_warehouse
from gait_platform.store.home import FORMAT_VERSION
from gait_platform.store.opening import open_home
from gait_platform.store.schema import tables
from tests.homes import Site, assert_an_old_client_reads_all
from tests.released.archives import assert_same_rows, rows_of, stored_rows

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("estimator", "name"),
    [
        (models.LoadEstimator, "sim_load/load"),
        (models.PlacementClassifier, "sim_placement/placement"),
        (models.CarryClassifier, "sim_carrying/carrying"),
        (models.AsymmetryDetector, "sim_limp/limp"),
        (models.ActivityClassifier, "sim_activity/activity"),
        (models.WeightBaseline, "sim_weight/weight"),
    ],
)
def test_the_released_estimators_learn_from_the_released_tables(old, estimator, name):
    rows = pd.read_parquet(old.path / "expected" / name / "1/rows.parquet")
    # Two people, whose trials alternate between two values.
    rows = pd.concat([rows, rows.assign(subject="s02")], ignore_index=True)
    labels = rows.groupby(["day", "trial"]).ngroup() % 2
    assert set(estimator().fit(rows, labels).predict_trials(rows)["subject"]) == {"s01", "s02"}


def test_a_run_succeeds_after_the_alias_was_moved_back(old, after_a_run):
    rerun = after_a_run(1)
    features = "FROM torso_features ORDER BY subject, day, trial, start_s"
    assert_same_rows(rerun.query(features), old.query(features))
    assert rerun.value("SELECT count(*) FROM sim_load.predictions WHERE trial = 'shift'") > 0
    analyses = rerun.gait("run", "--json").json["studies"]["sim_load"]["analyses"]
    assert analyses["load"]["status"].startswith("Version 3 is in use, and is proven on simulated")
    assert analyses["invented"]["evidence"] == "none"


def test_an_old_proof_is_withdrawn_and_its_model_goes_on_scoring_untrained(old):
    scores = "SELECT trial, value, low, high FROM sim_load.predictions WHERE analysis = 'load'"
    before = sorted(old.query(scores))
    assert "champion, proven" not in (old.home.reports / "index.html").read_text()
    assert Champion.load("sim_load/load", old.path).evidence == "unproven"
    with RunContext(old.home) as context:  # as the sensor's job does, which trains nothing
        update(StudyRun.of(context, "sim_load"), "overview")
        summaries = [summary_of(old.home, "sim_load", name) for name in ("load", "invented")]
        tags = [
            version.tags["evidence"] for version in context.registry("sim_load", "load").versions()
        ]
    assert tags == ["unproven"] * 2
    assert_same_rows(sorted(old.query(scores)), before)
    assert summaries[0]["status"].startswith("Version 2 is in use, and is unproven.")
    assert "no better than the best constant's 10" in summaries[1]["answer"]
    assert summaries[1]["evidence"] == "none"
    days = "SELECT minutes_loaded, minutes_unscored FROM sim_load.daily_exposure"
    short = old.query(f"{days} WHERE analysis = 'load' AND day = '2025-01-08'")
    walked = old.value("SELECT minutes_walked FROM sim_load.daily_gait WHERE day = '2025-01-08'")
    assert short == [(None, pytest.approx(walked))]
    assert walked == pytest.approx(1 / 3, abs=1 / 60)  # a 20 s walk, less a step
    assert old.query("SELECT kind FROM alerts WHERE analysis = 'invented'") == []


def test_the_migrated_warehouse_has_the_new_columns_and_keeps_a_users_table(old):
    with duckdb.connect(old.home.warehouse) as connection:
        connection.execute("CREATE TABLE mine AS SELECT 7 AS n")
    assert old.query("FROM mine") == [(7,)]
    for name, table in tables().items():
        for schema in ("main", "sim_load"):
            described = "SELECT column_name, comment FROM duckdb_columns() WHERE "
            described += f"schema_name = '{schema}' AND table_name = '{name}' ORDER BY column_index"
            assert old.query(described)[: len(table.columns)] == list(table.comments.items())
    assert old.value("SELECT count(minutes_unscored) FROM sim_load.daily_exposure") == 0


def test_a_client_of_duckdb_1_reads_the_migrated_warehouse(old):
    open_home(old.home)
    assert_an_old_client_reads_all(old)


def test_what_format_1_lost_in_silence_is_healed(old):
    """It stored a failure to read as a refusal, and published an entry without a lost file."""
    counts = "SELECT subject, count(*) FROM sim_load.gait_cycles GROUP BY 1"
    [day] = old.home.lake.glob("sim_load/recordings/s02*/*")
    summary = json.loads((day / "summary.json").read_text())
    summary["refused"] = [["s02/2025-01-06_walk0.csv", "the file is missing. Restore it."]]
    (day / "summary.json").write_text(json.dumps(summary))
    (day / "signal_0_chest.parquet").unlink()
    next(old.home.lake.glob("sim_load/gait_cycles/s03*/*/gait_cycles.parquet")).unlink()
    with duckdb.connect(old.home.warehouse) as connection:
        cycles = connection.execute(counts).fetchall()
        connection.execute("""
            DELETE FROM gait_cycles WHERE study = 'sim_load' AND subject IN ('s02', 's03');
            UPDATE _gait.published SET tables = ['dropped_cycles']
            WHERE subject = 's03' AND stage = 'gait_cycles'""")
    shutil.rmtree(old.path / "studies/sim_load/s04")  # and these are kept
    assert old.gait("forget", "sim_load", "--subject", "nobody", "--yes").status == 0
    with RunContext(old.home) as context:
        update(StudyRun.of(context, "sim_load"), "tables")
    assert StudyRun.of(context, "sim_load").failures == {}
    assert dict(old.query(counts)) == pytest.approx(dict(cycles), rel=0.05)
    statuses = "SELECT DISTINCT subject, status FROM sim_load.recordings WHERE status <> 'ok'"
    assert old.query(statuses) == [("s04", "outdated")]


# Opens one copy after another, and dies with no clean-up before its 1st, 2nd, ... change to a file.
KILLS = """
import itertools, os, shutil, sys
from gait_platform.store.home import Home
from gait_platform.store.opening import open_home

def watch(event, arguments):
    is_write = event == "open" and path in str(arguments[0]) and arguments[2] & 3
    if (is_write or event == "os.rename") and next(changes) == step:
        os._exit(9)

for step in itertools.count(1):
    path, changes = shutil.copytree(sys.argv[1], f"{sys.argv[1]}_{step}"), itertools.count(1)
    if not os.fork():
        sys.addaudithook(watch)
        open_home(Home(path))
        os._exit(0)
    if os.waitstatus_to_exitcode(os.wait()[1]) != 9:
        break
"""


def test_the_migration_survives_a_kill_at_every_step(old, tmp_path):
    for name in ("lake", "studies", "mlflow", "dagster", "expected"):
        shutil.rmtree(old.path / name)
    relations = [relation for relation in stored_rows(old)[0] if "predictions" in relation[1]]
    with duckdb.connect(old.home.warehouse, read_only=True) as connection:
        before = rows_of(connection, relations)
    subprocess.run([sys.executable, "-c", KILLS, old.path], check=True)
    killed = [Site(path) for path in tmp_path.glob("home_*")]
    assert len(killed) > 10
    for site in killed:
        with open_warehouse(site.path) as connection:
            assert rows_of(connection, relations) == before
            connection.execute("SELECT bound FROM sim_load.predictions")
        assert json.loads(site.home.record.read_text())["format_version"] == FORMAT_VERSION
        assert "champion, proven" not in (site.home.reports / "index.html").read_text()
