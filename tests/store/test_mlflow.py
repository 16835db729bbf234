"""MLflow as its users use it, with its own servers on loopback."""

import http.client
import json
import os
import signal
import subprocess
import sys
import zipfile
from contextlib import closing, contextmanager, suppress

import mlflow
import pandas as pd
import pytest

from gait_platform.live import Champion
from gait_platform.store import open_warehouse, tracking
from gait_platform.store.opening import create_home
from tests.homes import free_port, wait_for

pytestmark = pytest.mark.slow


def ask(port, path, body=None):
    with closing(http.client.HTTPConnection("127.0.0.1", port)) as connection, suppress(OSError):
        connection.request(
            "POST" if body else "GET", path, body, {"Content-Type": "application/json"}
        )
        return connection.getresponse().read()


@contextmanager
def serving(folder, *command):
    port, commands = free_port(), os.path.dirname(sys.executable)  # noqa: PTH120
    quiet = tracking.OFFLINE | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    server = subprocess.Popen(
        [sys.executable, "-m", "mlflow", *command, "-h", "127.0.0.1", "-p", str(port), "-w", "1"],
        cwd=folder,
        env=os.environ | quiet | {"PATH": commands + os.pathsep + os.environ["PATH"]},
        start_new_session=True,
    )
    try:
        wait_for(lambda: server.poll() is not None or ask(port, "/health"))
        yield port
    finally:
        os.killpg(server.pid, signal.SIGKILL)
        server.wait()


def test_a_version_has_its_evidence_signature_example_and_data(finished):
    registry = finished.registry
    version = registry.champion()
    described = registry.client.get_model_version("march.load", "1").description
    assert "proven on simulated data. On 6 people and 18 trials" in described
    model = mlflow.models.Model.load(str(version.folder / "model"))
    assert {"subject", "stride_s"} <= set(model.signature.inputs.input_names())
    assert "target" not in model.signature.inputs.input_names()
    assert set(model.load_input_example(str(version.folder / "model"))["subject"]) == {"example"}
    [data] = registry.client.get_run(version.run_id).inputs.dataset_inputs
    assert (data.dataset.name, len(data.dataset.digest)) == ("march.load_features", 20)


def test_its_requirements_name_our_code_by_a_wheel_that_it_holds(finished):
    folder = finished.registry.champion().folder / "model"
    [ours] = (line for line in (folder / "requirements.txt").read_text().split() if "gait" in line)
    with zipfile.ZipFile(folder / ours) as wheel:
        assert "gait_platform/methods/load_estimation/estimator.py" in wheel.namelist()
    assert "gait-platform" not in (folder / "conda.yaml").read_text()


def test_a_served_model_answers_with_null_where_it_cannot_score(finished, tmp_path):
    version = finished.registry.champion()
    with open_warehouse(finished.path) as connection:
        rows = connection.sql("FROM load_features WHERE trial = 'shift' LIMIT 3").df()
        frames = connection.sql("FROM torso_features WHERE trial = 'shift' LIMIT 3").df()
    rows, frames = (table.assign(day="2025-01-07") for table in (rows, frames))
    command = ["models", "serve", "-m", version.folder / "model", "--env-manager", "local"]
    with serving(tmp_path, *command) as port:
        scored, unscored = (
            json.loads(ask(port, "/invocations", as_request(table)), parse_constant=pytest.fail)
            for table in (rows, frames)
        )
    assert scored == {"predictions": pytest.approx(version.model().predict(rows).tolist())}
    assert None not in scored["predictions"]
    assert unscored == {"predictions": [None] * 3}


def as_request(rows):
    return f'{{"dataframe_records": {rows.to_json(orient="records", double_precision=15)}}}'


def test_a_teams_server_holds_the_models_and_another_machine_scores_with_them(finished, tmp_path):
    site, database = finished.unprocessed_copy(tmp_path / "home"), tmp_path / "team.db"
    database.write_bytes((finished.home.mlflow / "mlflow.db").read_bytes())  # saves its migrations
    client = mlflow.MlflowClient(*[f"sqlite:///{database}"] * 2)
    client.delete_registered_model("march.load")
    client.rename_experiment(client.get_experiment_by_name("march").experiment_id, "other")
    stores = ["--backend-store-uri", f"sqlite:///{database}", "--artifacts-destination", "team"]
    with serving(tmp_path, "server", *stores) as port:
        site.home.settings_file.write_text(f"mlflow_tracking_uri: http://127.0.0.1:{port}")
        site.update()
        assert site.tables() == finished.tables()
        assert not (site.home.mlflow / "mlflow.db").exists()
        [card], [page] = (list((tmp_path / "team").rglob(n)) for n in ("card.json", "index.html"))

        other = create_home(finished.unprocessed_copy(tmp_path / "other").home)
        other.settings_file.write_text(site.home.settings_file.read_text())
        scored = Champion.load("march/load", other).predict(
            {"chest": site.study / "s01/2025-01-07_shift.csv"}
        )
        published = site.value("SELECT value FROM predictions WHERE trial = 'shift'")
        assert scored.summary["value"] == pytest.approx(published)

        site.keep_trials("subject != 's02'")
        subjects = pd.read_csv(site.study / "subjects.csv").query("subject != 's02'")
        subjects.to_csv(site.study / "subjects.csv", index=False)
        assert "s02" in card.read_text()
        assert site.gait("forget", "march", "--subject", "s02", "--yes").status == 0
        assert (card.read_text(), page.read_text()) == ("Erased.", "Erased.")
        assert site.registry.latest() is None
    assert "`mlflow_tracking_uri`" in site.gait("predict", "march/load", f"chest={card}").err
