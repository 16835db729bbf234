"""The example of a user's own Dagster project."""

import re
from pathlib import Path

import dagster as dg
import pytest

from gait_platform.errors import GaitError
from gait_platform.orchestration.project import served_definitions

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples/dagster_project/definitions.py"


@pytest.fixture(autouse=True)
def of_the_site(site, monkeypatch):
    monkeypatch.setenv("GAIT_HOME", str(site.path))
    monkeypatch.setenv("EXAMPLE_STUDY", "march")
    monkeypatch.setenv("DAGSTER_HOME", str(site.home.dagster))
    monkeypatch.syspath_prepend(site.path)  # so that the path is put back


def test_its_assets_take_ours_as_inputs_in_the_same_run(site, instance):
    site.shorten("s01/2025-01-07_shift.csv")
    job = served_definitions(str(EXAMPLE)).resolve_implicit_global_asset_job_def()
    theirs = ["cadence_by_subject", "strides_per_day", "alert_count"]
    ours = [["gait.duckdb", "march", "gait_cycles"], ["march", "gait_cycles"]]
    result = job.execute_in_process(
        instance=instance,
        partition_key="s01_2025-01-07",
        asset_selection=[dg.AssetKey(key) for key in (*ours, *theirs)],
    )
    cadences, strides, alerts = map(result.output_for_node, theirs)
    medians = "SELECT subject, median(cadence_steps_per_min) FROM gait_cycles GROUP BY 1"
    assert cadences.to_dict() == pytest.approx(dict(site.query(medians)))
    assert strides == site.value("SELECT count(*) FROM gait_cycles WHERE day = '2025-01-07'") > 500
    assert alerts == site.value("SELECT count(*) FROM alerts") > 0


def test_a_file_that_does_not_merge_ours_is_served_with_them(tmp_path):
    file = tmp_path / "mine.py"
    file.write_text("import dagster as dg\ndefs = dg.Definitions([dg.AssetSpec('mine')])")
    keys = {
        spec.key.to_user_string() for spec in served_definitions(file).resolve_all_asset_specs()
    }
    assert keys >= {"mine", "march/tables"}
    file.write_text("")
    with pytest.raises(GaitError, match="has no `defs`"):
        served_definitions(file)


def test_no_private_part_of_dagster_is_imported():
    sources = [*(ROOT / "gait_platform").rglob("*.py"), EXAMPLE]
    assert not [path for path in sources if re.search(r"dagster\w*\._", path.read_text())]


def test_methods_outside_dagsters_public_api_are_used_in_one_module():
    from dagster._annotations import is_public

    classes = (dg.DagsterInstance, dg.Definitions, dg.JobDefinition, dg.ExecuteInProcessResult)
    members = [(name, getattr(kind, name)) for kind in classes for name in dir(kind)]
    public = {name for name, member in members if is_public(member)}
    # The other names are too common to say which class they belong to.
    private = {name for name, _ in members if "_" in name.strip("_")} - public
    private -= {"run_id", "asset_selection", "partitions_def"}  # also public, on other classes
    used = {
        path.name: private & {*re.findall(r"\.(\w+)", path.read_text())}
        for path in (ROOT / "gait_platform/orchestration").glob("*.py")
    }
    assert {name: found for name, found in used.items() if found}.keys() == {"internals.py"}, used
