"""Declares a Dagster asset for each step of a study's graph."""

import dagster as dg

from gait_platform.pipeline.graph import WAREHOUSE, Step
from gait_platform.store import schema

IO_MANAGER = "gait_io"


def partitions_of(study: str) -> dg.DynamicPartitionsDefinition:
    return dg.DynamicPartitionsDefinition(name=f"{study}_subject_days")


def asset_key(study: str, step: str) -> dg.AssetKey:
    first, *others = step.split("/")
    return dg.AssetKey([first, study, *others] if first == WAREHOUSE else [study, first, *others])


def name_of(key: dg.AssetKey) -> str:
    return "/".join(key.path)


def asset_spec(study: str, step: Step) -> dg.AssetSpec:
    inputs = [asset_key(study, name) for name in step.inputs]
    spec = dg.AssetSpec(
        asset_key(study, step.name),
        deps=[*inputs, *(asset_key(other, "trials") for other in step.extra_training_studies)],
        description=step.description,
        group_name=f"{study}_warehouse" if "duckdb" in step.kinds else study,
        code_version=step.code_version,
        kinds=set(step.kinds),
        partitions_def=partitions_of(study) if step.is_partitioned else None,
        skippable=True,
    )
    return _loadable(spec, step.table) if step.table else spec


def _loadable(spec: dg.AssetSpec, table: str) -> dg.AssetSpec:
    """Adds the table's column schema, and the IO manager that loads its rows for a user's asset."""
    columns = [
        dg.TableColumn(name, column.type, column.comment)
        for name, column in schema.tables()[table].columns.items()
    ]
    described = spec.merge_attributes(metadata={"dagster/column_schema": dg.TableSchema(columns)})
    return described.with_io_manager_key(IO_MANAGER)
