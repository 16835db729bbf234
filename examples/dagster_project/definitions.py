"""Assets of your own on top of a home. After `gait demo`, serve them with

    gait up --definitions examples/dagster_project/definitions.py

or load this file in your own Dagster deployment, with GAIT_HOME set.
"""

import os

import dagster as dg
import pandas as pd

from gait_platform.orchestration import GaitHome, build_definitions

STUDY = os.environ.get("EXAMPLE_STUDY", "sim_load")


@dg.asset(ins={"gait_cycles": dg.AssetIn(["gait.duckdb", STUDY, "gait_cycles"])})
def cadence_by_subject(gait_cycles: pd.DataFrame) -> pd.Series:
    """From a whole table of the warehouse."""
    return gait_cycles.groupby("subject")["cadence_steps_per_min"].median()


@dg.asset(
    ins={"gait_cycles": dg.AssetIn([STUDY, "gait_cycles"])},
    partitions_def=dg.DynamicPartitionsDefinition(name=f"{STUDY}_subject_days"),
)
def strides_per_day(gait_cycles: pd.DataFrame) -> int:
    """From one subject-day in the lake."""
    return len(gait_cycles)


@dg.asset(deps=[dg.AssetKey(["gait.duckdb", STUDY, "alerts"])])
def alert_count(gait: GaitHome) -> int:
    """By SQL, through the resource."""
    with gait.warehouse() as connection:
        return len(connection.sql(f"FROM {STUDY}.alerts"))


defs = dg.Definitions.merge(
    build_definitions(), dg.Definitions([cadence_by_subject, strides_per_day, alert_count])
)
