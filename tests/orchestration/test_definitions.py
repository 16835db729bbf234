import os
import shutil
import subprocess
import sys
from pathlib import Path

import dagster as dg
import pytest

from gait_platform.orchestration import build_definitions
from gait_platform.orchestration.instance import COMMAND_TAG
from gait_platform.orchestration.provenance import DATA_VERSION
from gait_platform.pipeline.context import RunContext
from gait_platform.pipeline.study_run import StudyRun

FEATURES = dg.AssetKey(["march", "torso_features"])


def definitions(site):
    return build_definitions(site.path)


def materialized(instance, key):
    records = instance.fetch_materializations(key, limit=100, ascending=True).records
    return [record.asset_materialization for record in records]


def tick(site, instance):
    defs = definitions(site)
    context = dg.build_sensor_context(instance=instance, definitions=defs)
    return defs.resolve_sensor_def("new_recordings").evaluate_tick(context)


def test_the_graph_runs_from_trials_to_report(site):
    defs = definitions(site)
    dg.Definitions.validate_loadable(defs)
    graph = defs.resolve_asset_graph()
    above_report = graph.get_ancestor_asset_keys(dg.AssetKey(["march", "load", "report"]))
    assert {key.path[-1] for key in above_report} >= {
        *("trials", "recordings", "walking_bouts", "gait_events", "gait_cycles", "frames"),
        *("torso_features", "tables", "model", "predictions"),
    }


def test_the_workspace_loads_in_dagsters_own_tools(finished, tmp_path):
    root = Path(__file__).parents[2]
    shutil.copy(root / "dagster_home/dagster.yaml", tmp_path)
    listed = subprocess.check_output(
        [sys.executable, "-m", "dagster", "job", "list", "-w", root / "workspace.yaml"],
        env=os.environ | {"GAIT_HOME": str(finished.path), "DAGSTER_HOME": str(tmp_path)},
        text=True,
    )
    assert "Job: march_retrain" in listed


def test_a_broken_study_loads_and_shows_its_mistake(site, instance):
    site.edit("study.yaml", "sensors:", "snesors:")
    defs = definitions(site)
    [trials] = defs.resolve_all_asset_specs()
    assert "Did you mean 'sensors'?" in trials.description
    assert "Did you mean 'sensors'?" in tick(site, instance).skip_message
    nightly = defs.resolve_job_def(defs.resolve_schedule_def("march_nightly").job_name)
    assert not nightly.execute_in_process(instance=instance, raise_on_error=False).success


def test_a_partition_has_its_fingerprint_as_data_version_and_is_recorded_once(site, instance):
    site.shorten()
    site.run()
    events = materialized(instance, FEATURES)
    assert [event.partition for event in events[7:]] == ["s02_2025-01-06"]
    with RunContext(site.home) as context:
        plan = StudyRun.of(context, "march").plan
    assert {event.partition: event.tags[DATA_VERSION][:20] for event in events} == {
        key: partition.entry("torso_features").fingerprint
        for key, partition in plan.partitions.items()
    }
    first = materialized(instance, dg.AssetKey(["march", "recordings"]))[0]
    assert first.metadata["minutes"].value == pytest.approx(3 * 125 / 60, abs=0.1)


def test_the_model_and_report_carry_metadata_and_every_check_ran(site, instance):
    [model] = materialized(instance, dg.AssetKey(["march", "load", "model"]))
    [report] = materialized(instance, dg.AssetKey(["march", "load", "report"]))
    assert model.metadata["leave_one_subject_out mae"].value > 0
    assert report.metadata["report"].value.endswith("/artifacts/report/index.html")
    checks = instance.fetch_run_status_changes(dg.DagsterEventType.RUN_SUCCESS, 1).records[0]
    events = instance.all_logs(checks.run_id, dg.DagsterEventType.ASSET_CHECK_EVALUATION)
    passed = [event.dagster_event.event_specific_data.passed for event in events]
    assert passed == [True] * (9 + 1 + 1)  # of the tables, the model, and the recordings


def test_a_table_has_its_schema_row_count_and_preview(site, instance):
    key = dg.AssetKey(["gait.duckdb", "march", "gait_cycles"])
    [spec] = (spec for spec in definitions(site).resolve_all_asset_specs() if spec.key == key)
    columns = spec.metadata["dagster/column_schema"].columns
    described = "SELECT column_name, data_type, comment FROM duckdb_columns() WHERE "
    described += "schema_name = 'main' AND table_name = 'gait_cycles' ORDER BY column_index"
    assert [(c.name, c.type, c.description) for c in columns] == site.query(described)
    [event] = materialized(instance, key)
    assert event.metadata["dagster/row_count"].value == site.value(
        "SELECT count(*) FROM gait_cycles"
    )
    assert [row.data["study"] for row in event.metadata["preview"].records] == ["march"] * 5


def test_one_asset_for_one_partition_computes_only_what_it_needs(site, instance):
    site.shorten()
    site.shorten("s03/2025-01-06_walk1.csv")
    before = set(site.home.lake.glob("march/*/*/*"))
    job = definitions(site).resolve_job_def("march_features")
    frames = dg.AssetKey(["march", "frames"])
    job.execute_in_process(
        instance=instance, partition_key="s02_2025-01-06", asset_selection=[frames]
    )
    new = {
        (path.parts[-3], path.parts[-2][:3])
        for path in set(site.home.lake.glob("march/*/*/*")) - before
    }
    assert new == {("recordings", "s02"), ("walking_bouts", "s02"), ("frames", "s02")}


def test_a_removed_subject_day_loses_its_partition(site, instance):
    site.keep_trials("trial != 'shift'")
    site.run()
    assert len(instance.get_dynamic_partitions("march_subject_days")) == 6


def test_the_sensor_waits_for_a_copy_and_then_asks_once(site, instance):
    settings = site.home.settings_file
    site.edit("study.yaml", "sensors:", "discover: 'in/{subject}/{day}/{trial}.csv'\nsensors:")
    settings.write_text("settle_s: 3600")
    before = tick(site, instance).run_requests[0].tags["gait/files"]
    (site.study / "in/new/2025-02-01").mkdir(parents=True)
    (site.study / "in/new/2025-02-01/walk.csv").write_text("chest_acc_x,chest_a")
    assert tick(site, instance).run_requests[0].tags["gait/files"] == before
    with RunContext(site.home, waits_for_copies=True) as context:
        assert "new_2025-02-01" not in StudyRun.of(context, "march").plan.partitions
    settings.write_text("settle_s: 0")
    requests = tick(site, instance).run_requests
    assert [request.job_name for request in requests] == ["march_score"]
    for request in requests:
        job = definitions(site).resolve_job_def(request.job_name)
        job.execute_in_process(instance=instance, tags=request.tags)
    assert "new_2025-02-01" in instance.get_dynamic_partitions("march_subject_days")
    assert not tick(site, instance).run_requests


def test_a_fault_in_one_subject_day_stops_no_other_and_is_not_remembered(
    site, instance, monkeypatch
):
    def fail(sensors):
        raise ZeroDivisionError

    site.home.settings_file.write_text("settle_s: 0")
    site.shorten("s01/2025-01-07_shift.csv")
    with monkeypatch.context() as patch:
        patch.setattr("gait_platform.segments.trial.bout_table", fail)
        [problem] = site.run().json["problems"]
    assert "s01_2025-01-07 could not be processed" in problem
    assert site.query("SELECT kind, count(*) FROM predictions GROUP BY 1 ORDER BY 1") == [
        ("held_out", 18),
        ("scored", 1),
    ]
    assert not tick(site, instance).run_requests
    monkeypatch.setattr("gait_platform.orchestration.automation._RETRY_AFTER_S", 0)
    assert tick(site, instance).run_requests
    assert site.run().json["problems"] == []


def test_a_killed_run_is_marked_failed_so_that_the_queue_moves(site, instance):
    job = definitions(site).resolve_job_def("march_score")
    run = instance.create_run_for_job(job, status=dg.DagsterRunStatus.STARTED, tags=COMMAND_TAG)
    tick(site, instance)
    assert instance.get_run_by_id(run.run_id).is_failure


def test_links_follow_the_port_that_mlflow_is_served_on(site, instance):
    site.home.services_record.write_text('{"mlflow_port": 5123}')
    assert site.run().json["models_trained"] == 0
    for name in ("model", "champion", "report"):
        latest = materialized(instance, dg.AssetKey(["march", "load", name]))[-1]
        assert latest.metadata["mlflow"].value.startswith("http://127.0.0.1:5123/")
