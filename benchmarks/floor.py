"""The least that any pipeline of this shape must do. `python -m benchmarks.floor FOLDER N...` is a
Dagster run that computes nothing, over so many partitioned assets, partitions and other assets."""

import shutil
import sys
import warnings
from pathlib import Path

import dagster as dg


def run_empty_assets(folder: Path, partitioned: int, partitions: int, others: int) -> None:
    keys = [f"day_{number}" for number in range(partitions)]
    assets = []
    for number in range(partitioned + others):
        is_partitioned = number < partitioned
        define = dg.asset(
            name=f"asset_{number}",
            deps=assets[-1:],
            partitions_def=dg.DynamicPartitionsDefinition(name="days") if is_partitioned else None,
            backfill_policy=dg.BackfillPolicy.single_run() if is_partitioned else None,
        )
        assets.append(define(_nothing))
    folder.mkdir()
    shutil.copy(Path(__file__).parents[1] / "dagster_home" / "dagster.yaml", folder)
    with dg.DagsterInstance.from_config(str(folder)) as instance:
        instance.add_dynamic_partitions("days", keys)
        dg.materialize(
            assets,
            instance=instance,
            run_config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
            tags={
                "dagster/asset_partition_range_start": keys[0],
                "dagster/asset_partition_range_end": keys[-1],
            },
        )


def _nothing() -> None:
    pass


if __name__ == "__main__":
    warnings.simplefilter("ignore", dg.BetaWarning)
    run_empty_assets(Path(sys.argv[1]), *map(int, sys.argv[2:]))
