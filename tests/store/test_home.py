import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from gait_platform.errors import GaitError
from gait_platform.store import open_warehouse
from gait_platform.store.home import FORMAT_VERSION, Home
from gait_platform.store.settings import read_settings
from tests.homes import GAIT, gait, need


@pytest.mark.parametrize("command", [["run"], ["sql", "SELECT 1"], ["up"], ["demo"]])
def test_a_home_from_a_newer_release_is_refused(site, command):
    site.home.record.write_text(json.dumps({"format_version": FORMAT_VERSION + 1}))
    done = site.gait(*command)
    assert done.status == 2
    assert "Upgrade gait-platform" in done.err


@pytest.mark.slow
def test_a_moved_home_keeps_its_models(site, tmp_path):
    moved = site.copy(tmp_path / "it's a [new] 100% home #2")
    shutil.rmtree(site.path)
    moved.shorten()
    assert moved.run().json["problems"] == []
    source = moved.registry.client.get_model_version("march.load", "1").source
    assert source.startswith(moved.path.as_uri())
    assert (moved.registry.latest().folder / "report/index.html").read_text() == moved.report


@pytest.mark.parametrize("name", ["what?", "my%20home"])
def test_a_path_that_a_database_address_would_change_is_refused(finished, tmp_path, name):
    done = gait("run", finished.study, "--home", tmp_path / name)
    assert (done.status, list(tmp_path.iterdir())) == (2, [])
    assert "Rename the folder" in done.err


def test_a_champion_loads_from_a_home_that_may_only_be_read(site):
    # Root may write anywhere, unless it gives that up.
    as_a_user = (
        [need(shutil.which("setpriv"), "setpriv"), "--bounding-set=-dac_override"]
        if os.getuid() == 0
        else []
    )
    subprocess.run(["chmod", "-R", "a-w", site.path], check=True)
    try:
        assert subprocess.run([*as_a_user, "touch", site.path / "new"]).returncode
        walk = f"chest={site.study}/s01/2025-01-06_walk0.csv"
        command = [*as_a_user, *GAIT, "predict", "march/load", walk, "--home", site.path]
        assert "value: " in subprocess.check_output(command, text=True)
    finally:
        subprocess.run(["chmod", "-R", "u+w", site.path], check=True)


def test_mlflow_has_the_settings_figures_and_fingerprint(finished):
    version = finished.registry.latest()
    logged = finished.registry.client.get_run(version.run_id).data
    headline = "SELECT value FROM metrics WHERE is_headline AND metric = 'mae'"
    assert logged.metrics["leave_one_subject_out/model/mae"] == finished.value(headline)
    assert logged.params["target"] == "load_kg"
    assert logged.tags["fingerprint"] == version.tags["fingerprint"]


LOAD = """
import sys, mlflow, pandas
mlflow.set_tracking_uri(sys.argv[1])
model = mlflow.sklearn.load_model("models:/march.load@champion")
print(model.predict(pandas.read_parquet(sys.argv[2])).tolist())
"""


def test_the_champion_gives_the_same_predictions_in_a_new_process(finished, tmp_path):
    with open_warehouse(finished.path) as connection:
        rows = connection.sql("FROM load_features WHERE trial = 'shift' ORDER BY start_s").df()
    rows.to_parquet(tmp_path / "rows.parquet")
    store = f"sqlite:///{finished.home.mlflow}/mlflow.db"
    output = subprocess.check_output(
        [sys.executable, "-c", LOAD, store, "rows.parquet"], cwd=tmp_path
    )
    stored = finished.query(
        "SELECT value FROM frame_predictions WHERE trial = 'shift' ORDER BY start_s"
    )
    np.testing.assert_allclose(json.loads(output), np.ravel(stored), atol=1e-9)
    assert not list(finished.home.mlflow.rglob("*.pkl"))


@pytest.mark.parametrize(
    ("text", "cron"),
    [("23:30", "30 23 * * *"), ("'02:05'", "5 2 * * *"), ("0 3 * * 1", "0 3 * * 1")],
)
def test_the_nightly_time(tmp_path, text, cron):
    (tmp_path / "settings.yaml").write_text(f"nightly_at: {text}")
    assert read_settings(Home(tmp_path)).nightly_at == cron


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("wrokers: 2", "Did you mean 'workers'"),
        ("nightly_at: teatime", "neither a time"),
        ("nightly_at: 99 99 * * *", "neither a time"),
        ("nightly_timezone: Mars", "not a time zone"),
    ],
)
def test_a_mistake_in_the_settings_is_named(tmp_path, text, told):
    (tmp_path / "settings.yaml").write_text(text)
    with pytest.raises(GaitError, match=told):
        read_settings(Home(tmp_path))


def test_the_environment_overrides_the_settings_file(tmp_path, monkeypatch):
    (tmp_path / "settings.yaml").write_text("workers: 2")
    monkeypatch.setenv("GAIT_WORKERS", "5")
    assert read_settings(Home(tmp_path)).workers == 5
