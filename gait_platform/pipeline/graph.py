"""A study's steps from files to reports, as one graph. `runner` executes it, and each step that has
a result is a Dagster asset."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

from gait_platform import __version__
from gait_platform.methods.base import Analysis
from gait_platform.pipeline import score, statistics, steps
from gait_platform.pipeline.publish import MANIFEST_TABLES
from gait_platform.pipeline.stages import STAGES, stage_name, stages_for
from gait_platform.pipeline.steps import Result
from gait_platform.store import schema
from gait_platform.store.files import fingerprint
from gait_platform.study import Study

WAREHOUSE = "gait.duckdb"  # the prefix of table steps; it cannot clash with an analysis's name
Results = Result | dict[str, Result] | None


@dataclass(frozen=True)
class Step:
    """One node of the graph.

    Attributes
    ----------
    name
        Such as "frames", "load/model" or "gait.duckdb/alerts".
    function
        Takes the StudyRun. If the step `is_partitioned`, it also takes the keys of the subject-days
        and gives a result for each.
    inputs
        The steps whose results it depends on.
    code_version
        Includes the versions of upstream stages, since Dagster does not propagate staleness.
    after
        Steps that must also run first, although its result does not depend on theirs.
    extra_training_studies
        Studies whose trials it also depends on.
    analysis
        The analysis that it belongs to. A failure of the step stops only that analysis.
    table
        The table that its rows belong to, if a user's asset can load them.
    kinds
        The tools that Dagster shows beside it.
    is_on_request
        Whether it runs only when it is asked for, and never as another step's input.
    is_asset
        False for a step that has no result of its own.
    """

    name: str
    description: str
    function: Callable[..., Results]
    inputs: tuple[str, ...] = ()
    code_version: str = "1"
    after: tuple[str, ...] = ()
    extra_training_studies: tuple[str, ...] = ()
    analysis: str = ""
    table: str = ""
    kinds: tuple[str, ...] = ()
    is_partitioned: bool = False
    is_on_request: bool = False
    is_asset: bool = True


Graph = Mapping[str, Step]  # by name, each step after its inputs

# No stage depends on it, since one new trial would make every subject-day look stale.
TRIALS = Step(
    "trials",
    "The trials in the study's folder. Each subject and day among them is a partition.",
    steps.list_trials,
)


def study_graph(study: Study, analyses: Mapping[str, Analysis]) -> Graph:
    """Builds a study's graph. In `analyses`, each must come after any that it depends on."""
    stages = stages_for(
        study.config.sensors,
        [table for analysis in analyses.values() for table in analysis.requirements.tables],
    )
    summary = Step(
        statistics.STAGE,
        "One row for each person, the comparisons of groups, and test-retest reliability.",
        steps.compute_statistics,
        ("trials", *statistics.INPUTS),
        _chained(statistics.VERSION, *map(_stage_version, statistics.INPUTS)),
        kinds=("parquet",),
    )
    graph = {step.name: step for step in (TRIALS, *map(_stage_step, stages), summary)}
    for name, analysis in analyses.items():
        graph |= {step.name: step for step in _analysis_steps(study.name, name, analysis)}
    findings = [f"{name}/findings" for name in analyses]
    publishing = Step(
        "publish",
        "Replaces the study's rows in the warehouse, in all tables at once.",
        steps.publish_rows,
        (*stages, summary.name, *findings),
        is_asset=False,
    )
    tables = list(_table_steps(graph, analyses))
    warehouse = Step(
        "tables",
        "All of the study's rows and views in gait.duckdb.",
        steps.describe_warehouse,
        tuple(table.name for table in tables),
        kinds=("duckdb",),
    )
    reports = [_report_step(graph, name) for name in analyses]
    overview = Step(
        "overview",
        "HTML pages: the study's overview, and one for each subject.",
        steps.write_overview,
        ("tables", *(report.name for report in reports)),
        __version__,
    )
    return graph | {s.name: s for s in (publishing, *tables, warehouse, *reports, overview)}


def _stage_step(name: str) -> Step:
    stage = STAGES[name]
    return Step(
        name,
        stage.features.description if stage.features else schema.tables()[name].about,
        partial(steps.compute_stage, name),
        stage.inputs,
        _stage_version(name),
        table=stage.features.name if stage.features else name,
        kinds=("parquet",),
        is_partitioned=True,
    )


def _analysis_steps(study: str, name: str, analysis: Analysis) -> Iterator[Step]:
    step, needs = partial(Step, analysis=name), analysis.requirements
    features = tuple(map(stage_name, needs.tables))
    version = _chained(analysis.code_version, *map(_stage_version, features))
    upstream_model = [f"{needs.upstream_model}/champion"] if needs.upstream_model else []
    yield step(
        f"{name}/training_set",
        "The trials to learn from. An unlabelled recording does not change it.",
        partial(steps.gather_training_set, name),
        (*features, "trials", *upstream_model),
        version,
        extra_training_studies=tuple(sorted({*needs.extra_training_studies} - {study})),
    )
    yield step(
        f"{name}/model",
        f"{analysis.TITLE}: cross-validated, registered, and promoted if good enough.",
        partial(steps.train_model, name),
        (f"{name}/training_set",),
        analysis.code_version,
        kinds=("scikitlearn", "mlflow"),
        is_on_request=True,
    )
    yield step(
        f"{name}/champion",
        "The version that scores: the one with the alias `champion` in MLflow.",
        partial(steps.find_champion, name),
        (f"{name}/model",),
        kinds=("mlflow",),
    )
    if not needs.is_daily:
        yield step(
            f"{name}/predictions",
            "Held-out predictions, and the champion's for the other trials.",
            partial(steps.predict, name),
            (*features, f"{name}/champion"),
            version,
            table="predictions",
            kinds=("parquet",),
            is_partitioned=True,
        )
    scores = features if needs.is_daily else [f"{name}/predictions"]
    yield step(
        f"{name}/findings",
        "Each subject's alerts, daily exposure and trends, by the champion.",
        partial(steps.draw_findings, name),
        tuple(dict.fromkeys([*scores, f"{name}/champion", "daily_gait"])),
        _chained(version, _stage_version("daily_gait")),
        kinds=("parquet",),
    )


def _table_steps(graph: Graph, analyses: Collection[str]) -> Iterator[Step]:
    """Yields a step for each warehouse table that this study can fill."""
    for name, table in schema.tables().items():
        source = _source_of(name)
        producer = "model" if source == "metrics" else source
        candidates = [producer, *(f"{analysis}/{producer}" for analysis in analyses)]
        if inputs := [graph[candidate] for candidate in candidates if candidate in graph]:
            yield Step(
                f"{WAREHOUSE}/{name}",
                table.about,
                partial(steps.describe_table, name, source),
                tuple(dict.fromkeys(["trials", *(step.name for step in inputs)])),
                _chained(1, *(step.code_version for step in inputs)),
                after=("publish",),
                table=name,
                kinds=("duckdb",),
            )


def _report_step(graph: Graph, name: str) -> Step:
    return Step(
        f"{name}/report",
        "A self-contained HTML page, also kept with the model's version in MLflow.",
        partial(steps.write_report, name),
        (f"{name}/training_set", f"{name}/model", "tables"),
        _chained(__version__, graph[f"{name}/findings"].code_version),
        analysis=name,
    )


def _source_of(table: str) -> str:
    """Returns the stage or analysis step that produces the table's rows."""
    if table.removeprefix("champion_") in score.TABLES:
        return "predictions"
    if table in statistics.TABLES:
        return statistics.STAGE
    if "analysis" in schema.tables()[table].columns:
        return table if table == "metrics" else "findings"
    stages = (name for name, stage in STAGES.items() if table in (name, *stage.other_tables))
    return "trials" if table in MANIFEST_TABLES else next(stages)


def _stage_version(name: str) -> str:
    stage = STAGES[name]
    return _chained(stage.version, *map(_stage_version, stage.inputs))


def _chained(version: int | str, *others: object) -> str:
    return f"{version}+{fingerprint(others)[:6]}" if others else str(version)
