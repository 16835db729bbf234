"""Defines the resource `gait` and the IO manager, through which a user's assets read a home."""

import dagster as dg
import pandas as pd
from duckdb import DuckDBPyConnection
from pydantic import Field

from gait_platform.pipeline.graph import WAREHOUSE
from gait_platform.pipeline.partition import subject_day_of
from gait_platform.store import lake, open_warehouse, schema
from gait_platform.store.home import Home
from gait_platform.store.opening import open_home


class GaitHome(dg.ConfigurableResource):
    """A home, as the Dagster resource `gait` that `build_definitions` provides.

    Parameters
    ----------
    path
        The home's folder.

    Examples
    --------
    >>> @dg.asset(deps=[dg.AssetKey(["gait.duckdb", "march", "alerts"])])
    ... def open_alerts(gait: GaitHome) -> int:
    ...     with gait.warehouse() as connection:
    ...         return len(connection.sql("FROM march.alerts"))
    """

    path: str = Field(description="The home's folder.")

    def warehouse(self) -> DuckDBPyConnection:
        """Returns a read-only connection to the published tables, as `open_warehouse` does."""
        return open_warehouse(self.path)


class GaitIOManager(dg.ConfigurableIOManager):
    """Loads a warehouse table with its labels, or subject-days of a stage, as a DataFrame."""

    gait: dg.ResourceDependency[GaitHome]

    def handle_output(self, context: dg.OutputContext, obj: object) -> None:
        """Does nothing, because the pipeline has already stored the output."""

    def load_input(self, context: dg.InputContext) -> pd.DataFrame:
        first, *others = context.asset_key.path
        if first == WAREHOUSE:
            with self.gait.warehouse() as connection:
                return connection.sql(f"FROM {'.'.join(map(schema.identifier, others))}").df()
        days = sorted(map(subject_day_of, context.asset_partition_keys))
        table, home = others[-1], open_home(Home(self.gait.path))
        with home.lock("work"):  # otherwise a run could replace a folder during the read
            parts = [
                stored.read(table)
                for stored in lake.latest_results(home, first, ".".join(others), days)
                if stored.has(table)
            ]
        return lake.stack(parts)
