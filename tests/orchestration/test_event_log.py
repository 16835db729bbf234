from contextlib import nullcontext

import dagster as dg
import pytest

from gait_platform.orchestration.event_log import event_log_kept_open
from gait_platform.orchestration.instance import open_instance
from gait_platform.orchestration.subject_days import DATA_VERSION, _recorded_versions

KEY, MATERIALIZED = dg.AssetKey("a"), dg.DagsterEventType.ASSET_MATERIALIZATION


@pytest.mark.parametrize("holding", [event_log_kept_open, lambda *_: nullcontext()])
def test_others_see_each_event_at_once_and_can_write_between_them(site, holding):
    seen = []

    @dg.op
    def record(context):
        with holding(context.instance, context.run), open_instance(site.home) as other:
            for day in "xy":
                tags = {DATA_VERSION: day}
                context.log_event(dg.AssetMaterialization(KEY, partition=day, tags=tags))
                other.report_runless_asset_event(dg.AssetMaterialization(f"other_{day}"))
                events = other.all_logs(context.run.run_id, MATERIALIZED)
                seen.append((_recorded_versions(other, KEY), len(events)))
            context.instance.report_runless_asset_event(dg.AssetMaterialization("runless"))

    graph = dg.GraphDefinition("events", node_defs=[record])
    with open_instance(site.home) as instance:
        result = graph.execute_in_process(instance=instance)
        assert len(instance.all_logs(result.run_id, MATERIALIZED)) == 2
        assert instance.get_latest_materialization_event(dg.AssetKey("runless"))
    assert seen == [({"x": "x"}, 1), ({"x": "x", "y": "y"}, 2)]
    assert not list(site.home.dagster.rglob("*.db-wal"))  # every connection is closed
