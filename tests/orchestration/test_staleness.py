"""What Dagster's UI shows, by the GraphQL queries that it makes."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import dagster as dg
import pytest
from dagster._core.test_utils import in_process_test_workspace
from dagster._core.types.loadable_target_origin import LoadableTargetOrigin
from dagster_graphql.test.utils import execute_dagster_graphql

from gait_platform.orchestration import build_definitions
from gait_platform.orchestration.history import prune_history
from gait_platform.pipeline.context import RunContext
from gait_platform.pipeline.stages import STAGES
from gait_platform.pipeline.study_run import StudyRun

pytestmark = pytest.mark.slow

STATUSES = "{ assetNodes { assetKey { path } isPartitioned staleStatus } }"
BY_PARTITION = """query($keys: [AssetKeyInput!], $days: [String!]) { assetNodes(assetKeys: $keys) {
    assetKey { path } staleStatusByPartition(partitions: $days) } }"""
CHECK = """{ assetCheckExecutions(assetKey: {path: ["march", "recordings"]}, checkName: "sound",
    limit: 1) { status evaluation { description } } }"""
FIRST, SECOND = "s02_2025-01-06", "s03_2025-01-06"


@pytest.fixture
def ask(site, instance, tmp_path):
    def ask(query, **variables):
        file = tmp_path / f"location_{len(list(tmp_path.iterdir()))}.py"  # loaded afresh
        file.write_text(
            "from gait_platform.orchestration import build_definitions\n"
            f"defs = build_definitions({str(site.path)!r})"
        )
        origin = LoadableTargetOrigin(python_file=str(file), attribute="defs")
        with in_process_test_workspace(instance, origin) as workspace:
            return execute_dagster_graphql(workspace, query, variables).data

    return ask


@pytest.fixture
def not_fresh(ask, instance):
    """Each asset that is stale or missing, and each such partition as (asset, key)."""

    def name(node):
        return "/".join(node["assetKey"]["path"]).removeprefix("march/")

    def not_fresh():
        days = instance.get_dynamic_partitions("march_subject_days")
        nodes = ask(STATUSES)["assetNodes"]
        found = {name(n) for n in nodes if not n["isPartitioned"] and n["staleStatus"] != "FRESH"}
        keys = [node["assetKey"] for node in nodes if node["isPartitioned"]]
        for node in ask(BY_PARTITION, keys=keys, days=days)["assetNodes"]:
            statuses = zip(days, node["staleStatusByPartition"], strict=True)
            found |= {(name(node), day) for day, status in statuses if status != "FRESH"}
        return found

    return not_fresh


def stale_in_the_lake(site):
    with RunContext(site.home) as context:
        run = StudyRun.of(context, "march")
        days = run.scoring("load").days()
        entries = {("load/predictions", key): day.entry for key, day in days.items()}
        for key, partition in run.plan.partitions.items():
            entries |= {(stage, key): partition.entry(stage) for stage in run.plan.stages}
    stale = {pair for pair, entry in entries.items() if not entry.exists()}
    return stale | {("load/predictions", key) for name, key in stale if name == "load_features"}


def partitions_in(found):
    return {pair for pair in found if isinstance(pair, tuple)}


def execute(site, instance, job, **options):
    return (
        build_definitions(site.path)
        .resolve_job_def(job)
        .execute_in_process(instance=instance, **options)
    )


def test_a_raised_code_version_makes_stale_what_the_lake_lacks(
    site, instance, not_fresh, monkeypatch
):
    assert not_fresh() == set()
    for stage in ("frames", "load_features"):
        monkeypatch.setitem(STAGES, stage, replace(STAGES[stage], version=99))
    found = not_fresh()
    assert partitions_in(found) == stale_in_the_lake(site)
    assert {name for name, _ in partitions_in(found)} == {
        "frames",
        "torso_features",
        "load_features",
        "load/predictions",
    }
    assert "gait.duckdb/march/frames" in found
    assert "gait.duckdb/march/gait_cycles" not in found

    execute(site, instance, "march_features", partition_key=FIRST)
    assert ("frames", FIRST) not in stale_in_the_lake(site)
    assert partitions_in(not_fresh()) == stale_in_the_lake(site)

    assert site.run().status == 0
    assert not_fresh() == set()


def test_a_changed_recording_shows_in_its_own_partition_and_check(site, instance, not_fresh, ask):
    (site.study / "s02/2025-01-06_walk1.csv").write_text("no samples")
    recordings = dg.AssetKey(["march", "recordings"])
    execute(site, instance, "march_features", partition_key=FIRST, asset_selection=[recordings])
    one_step_down = {("walking_bouts", FIRST), ("wear_periods", FIRST)}  # as far as Dagster looks
    assert partitions_in(not_fresh()) == one_step_down

    result = execute(site, instance, "march_score")
    assert not_fresh() == {"load/model"}  # which that job does not train
    [readable] = (e for e in result.get_asset_check_evaluations() if e.check_name == "readable")
    assert readable.metadata["subject_days"].value == [FIRST]
    site.shorten("s03/2025-01-06_walk1.csv")
    execute(site, instance, "march_features", partition_key=SECOND)
    [sound] = ask(CHECK)["assetCheckExecutions"]  # although the latest subject-day passed
    assert sound == {
        "status": "FAILED",
        "evaluation": {"description": f"readable failed on {FIRST}."},
    }

    site.keep_trials("subject != 's02'")
    execute(site, instance, "march_score")
    assert ask(CHECK)["assetCheckExecutions"][0]["status"] == "SUCCEEDED"


def test_pruned_history_is_smaller_and_every_asset_stays_fresh(site, instance, not_fresh, ask):
    site.shorten("s01/2025-01-07_shift.csv")
    for _ in range(3):
        execute(site, instance, "march_retrain")
    key, logs = dg.AssetKey(["march", "tables"]), site.home.dagster / "history/runs"
    for days, runs, events, files in ((29, 4, 4, 4), (31, 3, 1, 0)):
        prune_history(site.home, instance, datetime.now(UTC) + timedelta(days))
        assert len(list(logs.glob("*-*.db"))) == files
        assert len(instance.get_run_records()) == runs
        assert len(instance.fetch_materializations(key, 10).records) == events
    assert not_fresh() == set()
    assert ask(CHECK)["assetCheckExecutions"][0]["status"] == "SUCCEEDED"
    result = execute(site, instance, "march_retrain")
    assert not [event for event in result.get_asset_materialization_events() if event.partition]
