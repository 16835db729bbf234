"""A study's assets, each after those that it depends on."""

from collections.abc import Collection, Iterable, Iterator, Mapping

import dagster as dg

from gait_platform import __version__
from gait_platform.methods.base import Analysis
from gait_platform.pipeline import score
from gait_platform.pipeline.publish import MANIFEST_TABLES
from gait_platform.pipeline.stages import STAGES, stage_name, stages_for
from gait_platform.store import schema
from gait_platform.store.files import fingerprint
from gait_platform.study import Study

WAREHOUSE = "gait.duckdb"  # the first part of a table's key, which no study can be named
IO_MANAGER = "gait_io"
_ABOUT = {
    "training_set": "The trials to learn from. An unlabelled recording does not change it.",
    "model": "cross-validated, registered, and promoted if good enough.",
    "champion": "The version that scores: the one with the alias `champion` in MLflow.",
    "predictions": "Held-out predictions, and the champion's for the other trials.",
    "findings": "Each subject's alerts, daily exposure and trends, by the champion.",
    "report": "A self-contained HTML page, also kept with the model's version in MLflow.",
}
_OVERVIEW = "HTML pages: the study's overview, and one for each subject."
_TRAINING = ("training_set", "model", "champion")


def partitions_of(study: str) -> dg.DynamicPartitionsDefinition:
    return dg.DynamicPartitionsDefinition(name=f"{study}_subject_days")


def trials_spec(study: str, problem: str | None = None) -> dg.AssetSpec:
    """No stage depends on it, since one new trial would make every partition look stale."""
    about = "The trials in the study's folder. Each subject and day among them is a partition."
    return _spec([study, "trials"], study, problem or about, "1")


def study_specs(study: Study, analyses: Mapping[str, Analysis]) -> list[dg.AssetSpec]:
    name = study.name
    stages = stages_for(study.config.sensors, [a.features for a in analyses.values()])
    parts = {key: _analysis_specs(name, key, analysis) for key, analysis in analyses.items()}
    tables = list(_table_specs(name, stages, parts.values()))
    reports = [specs["report"] for specs in parts.values()]
    about = "All of the study's rows and views in gait.duckdb."
    return [
        trials_spec(name),
        *(_stage_spec(name, stage) for stage in stages),
        *(specs[part] for specs in parts.values() for part in _TRAINING),
        *(specs[part] for part in ("predictions", "findings") for specs in parts.values()),
        *tables,
        _spec(
            [name, "tables"], f"{name}_warehouse", about, "1", [t.key for t in tables], {"duckdb"}
        ),
        *reports,
        _spec(
            [name, "overview"],
            name,
            _OVERVIEW,
            __version__,
            [[name, "tables"], *(r.key for r in reports)],
        ),
    ]


def source_of(table: str) -> str:
    """The stage, or the part of an analysis, whose entries in the lake have the table's rows."""
    if "analysis" in schema.tables()[table].columns:
        return (
            "predictions" if table in score.TABLES else table if table == "metrics" else "findings"
        )
    stages = (name for name, stage in STAGES.items() if table in (name, *stage.also_writes))
    return "trials" if table in MANIFEST_TABLES else next(stages)


def _stage_version(name: str) -> str:
    """With those of the stages above it, since Dagster does not pass staleness on."""
    stage = STAGES[name]
    return _chained(stage.version, *map(_stage_version, stage.upstream))


def _chained(version: int | str, *others: object) -> str:
    return f"{version}+{fingerprint(others)[:6]}" if others else str(version)


def _spec(
    key: list[str],
    group: str,
    description: str,
    code_version: str,
    deps: Iterable[dg.AssetKey | list[str]] = (),
    kinds: set[str] | None = None,
    is_partitioned: bool = False,
) -> dg.AssetSpec:
    return dg.AssetSpec(
        key,
        deps=[dep if isinstance(dep, dg.AssetKey) else dg.AssetKey(dep) for dep in deps],
        description=description,
        group_name=group,
        code_version=code_version,
        kinds=kinds,
        partitions_def=partitions_of(key[0]) if is_partitioned else None,
        skippable=True,
    )


def _as_input(spec: dg.AssetSpec, table: str) -> dg.AssetSpec:
    """With its columns, and loadable by a user's asset."""
    columns = [
        dg.TableColumn(name, column.type, column.comment)
        for name, column in schema.tables()[table].columns.items()
    ]
    described = spec.merge_attributes(metadata={"dagster/column_schema": dg.TableSchema(columns)})
    return described.with_io_manager_key(IO_MANAGER)


def _stage_spec(study: str, name: str) -> dg.AssetSpec:
    stage = STAGES[name]
    table = stage.features.name if stage.features else name
    about = stage.features.description if stage.features else schema.tables()[name].about
    deps = [[study, above] for above in stage.upstream]
    spec = _spec([study, name], study, about, _stage_version(name), deps, {"parquet"}, True)
    return _as_input(spec, table)


def _analysis_specs(study: str, name: str, analysis: Analysis) -> dict[str, dg.AssetSpec]:
    def spec(part: str, version: str, deps: list[list[str]], *kinds: str) -> dg.AssetSpec:
        about = f"{analysis.TITLE}: " * (part == "model") + _ABOUT[part]
        is_partitioned = part == "predictions"
        return _spec([study, name, part], study, about, version, deps, {*kinds}, is_partitioned)

    key = {part: [study, name, part] for part in _ABOUT}
    features = [[study, stage_name(table)] for table in analysis.feature_tables]
    version = _chained(analysis.code_version, *(_stage_version(stage) for _, stage in features))
    trials = [[other, "trials"] for other in sorted({study, *analysis.other_studies})]
    helpers = [[study, analysis.helper, "champion"]] if analysis.helper else []
    reported = [key["training_set"], key["model"], [study, "tables"]]
    specs = [
        spec("training_set", version, [*features, *trials, *helpers]),
        spec("model", analysis.code_version, [key["training_set"]], "scikitlearn", "mlflow"),
        spec("champion", "1", [key["model"]], "mlflow"),
        _as_input(
            spec("predictions", version, [*features, key["champion"]], "parquet"), "predictions"
        ),
        spec("findings", version, [key["predictions"], key["champion"]], "parquet"),
        spec("report", _chained(__version__, version), reported),
    ]
    return dict(zip(_ABOUT, specs, strict=True))


def _table_specs(
    study: str, stages: list[str], analyses: Collection[Mapping[str, dg.AssetSpec]]
) -> Iterator[dg.AssetSpec]:
    for name, table in schema.tables().items():
        if (source := source_of(name)) in stages:
            above = [_stage_spec(study, source)]
        else:
            part = "model" if source == "metrics" else source
            above = [specs[part] for specs in analyses if part in specs]
        if above or source == "trials":
            version = _chained(1, *(spec.code_version for spec in above))
            deps = [trials_spec(study).key, *(spec.key for spec in above)]
            key, group = [WAREHOUSE, study, name], f"{study}_warehouse"
            yield _as_input(_spec(key, group, table.about, version, deps, {"duckdb"}), name)
