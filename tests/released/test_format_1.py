"""A home written by the release of format 1 opens whole. `record.py` made it."""

import json
import shutil

import duckdb
import pandas as pd
import pytest
from mlflow import sklearn

from gait_platform import models
from gait_platform.analyses import METHODS
from gait_platform.live import Champion
from gait_platform.store import open_warehouse, tracking

_RELATIONS = """
    SELECT schema_name, table_name, list(column_name ORDER BY column_index) FROM duckdb_columns()
    WHERE NOT internal GROUP BY ALL ORDER BY ALL"""


def rows_of(connection, relations):
    return {
        (schema, table): connection.execute(
            f'SELECT {", ".join(f"{c}::VARCHAR" for c in columns)} FROM "{schema}".{table} '
            "ORDER BY ALL"
        ).fetchall()
        for schema, table, columns in relations
    }


def stored_rows(site):
    """Of every table and view, read with nothing of ours."""
    with duckdb.connect(site.home.warehouse, read_only=True) as connection:
        relations = connection.execute(_RELATIONS).fetchall()
        return relations, rows_of(connection, relations)


def versions(site):
    folders = sorted((site.path / "expected").glob("*/*/*"))
    return [(*folder.parts[-3:], folder) for folder in folders]


def assert_as_released(found, file):
    released = pd.read_parquet(file)
    assert len(released)
    pd.testing.assert_frame_equal(found[released.columns], released, check_dtype=False, atol=1e-7)


def test_every_row_is_there_before_any_run_and_without_the_recordings(old):
    relations, before = stored_rows(old)
    assert [t for (schema, t), rows in before.items() if schema == "main" and not rows] == []
    shutil.rmtree(old.path / "studies")
    with open_warehouse(old.path) as connection:
        assert rows_of(connection, relations) == before


def test_every_version_gives_its_old_predictions_and_can_be_made_champion(old):
    shutil.rmtree(old.home.lake)
    client, methods = tracking.connect(old.home.open()), set()
    assert len(versions(old)) == len(client.search_model_versions()) == 8
    for study, analysis, number, expected in versions(old):
        model = sklearn.load_model(client.get_model_version(f"{study}.{analysis}", number).source)
        rows = pd.read_parquet(expected / "rows.parquet")
        assert_as_released(model.predict_trials(rows), expected / "trials.parquet")
        assert_as_released(model.predict_frames(rows), expected / "frames.parquet")

        client.set_registered_model_alias(f"{study}.{analysis}", "champion", number)
        champion = Champion.load(f"{study}/{analysis}", old.path)
        files = json.loads((expected / "files.json").read_text())
        live = champion.predict({sensor: old.path / file for sensor, file in files.items()}, "s01")
        assert champion.version == int(number)
        assert_as_released(live.frames, expected / "live.parquet")
        methods.add(champion.analysis.method)
    assert methods == set(METHODS)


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


def test_a_run_succeeds_after_the_alias_was_moved_back(old):
    tracking.connect(old.home.open()).set_registered_model_alias("sim_load.load", "champion", "1")
    features = "FROM torso_features ORDER BY subject, day, trial, start_s"
    before = old.query(features)
    done = old.gait("run", "--json")
    assert (done.status, done.json["partitions_computed"]) == (0, 0), done.err
    assert old.query(features) == before
    assert old.value("SELECT count(*) FROM sim_load.predictions WHERE trial = 'shift'") > 0
