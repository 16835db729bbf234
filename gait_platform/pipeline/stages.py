"""The stages that every subject-day goes through, declared as data.

To add one, write its function, add a row to `STAGES`, and describe its table in sql/tables/.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

from gait_platform.features.table import FeatureTable, feature_tables
from gait_platform.features.turned import TURNED_FEATURES
from gait_platform.outcomes import subject_day
from gait_platform.outcomes.subject_day import StageOutput, SubjectDay
from gait_platform.pipeline.feature_digest import feature_digest
from gait_platform.readers.formats import added_readers
from gait_platform.store.schema import tables
from gait_platform.study.body import Body
from gait_platform.study.config import StudyConfig


@dataclass(frozen=True)
class Stage:
    """One step in processing a subject-day. Its main table has the stage's name.

    Attributes
    ----------
    version
        Raise it with any change to the results, so that stored subject-days are computed again.
    inputs
        The stages whose tables it reads. They come from the lake if they are current.
    function
        None for `recordings`, which is read from the study's files.
    settings
        Returns the study settings and body measurements it uses. Editing them makes it stale.
    other_tables
        The tables that it writes besides its main table.
    features
        The feature table that it computes, if it is one.
    uses_stance
        Whether it uses the quiet-standing reference trial, which may be from an earlier day.
    """

    name: str
    version: int | str
    inputs: tuple[str, ...] = ()
    function: Callable[[SubjectDay], StageOutput] | None = None
    settings: Callable[[StudyConfig, Body], list[object]] = lambda config, body: []
    other_tables: tuple[str, ...] = ()
    features: FeatureTable | None = None
    uses_stance: bool = False

    @property
    def is_published(self) -> bool:
        return self.name in tables()


def stage_name(features: FeatureTable) -> str:
    return features.name if features.preset == "default" else f"{features.name}_{features.preset}"


def _with_added_readers(version: int) -> int | str:
    """Adds plugin readers to the version, so that a new or changed one re-reads every file."""
    added = [f"{name} {reader.VERSION}" for name, reader in added_readers().items()]
    return ", ".join([str(version), *added]) if added else version


def _segment_stage(name: str, version: int, *inputs: str) -> Stage:
    return Stage(name, version, inputs, partial(subject_day.segment_table, name))


def _feature_stage(table: FeatureTable) -> Stage:
    def compute(day: SubjectDay) -> StageOutput:
        rows = dict(zip(day.trials, table.of_day(list(day.trials.values())), strict=True))
        digests = {trial: feature_digest(own) for trial, own in rows.items() if len(own)}
        return StageOutput({stage_name(table): list(rows.values())}, summary={"trials": digests})

    return Stage(
        stage_name(table),
        table.version,
        table.segments,
        compute,
        features=table,
        uses_stance=table.uses_stance,
    )


_FEATURES = [
    t.with_preset(preset) for t in feature_tables().values() for preset in ("default", "paper")
]
STAGES = {  # each after its inputs
    stage.name: stage
    for stage in (
        Stage("recordings", _with_added_readers(6)),
        _segment_stage("wear_periods", 2, "recordings"),
        _segment_stage("walking_bouts", 3, "recordings"),
        _segment_stage("gait_events", 4, "walking_bouts"),
        _segment_stage("turns", 2, "walking_bouts"),
        Stage(
            "gait_cycles",
            3,
            ("gait_events", "turns"),
            subject_day.gait_cycles_of,
            settings=lambda config, body: [vars(body)],
            other_tables=("dropped_cycles",),
        ),
        Stage("signal_faults", 1, ("walking_bouts",), subject_day.signal_faults_of),
        Stage("bout_gait", 3, ("gait_cycles",), subject_day.bout_gait_of),
        Stage(
            "trial_gait",
            2,
            ("bout_gait", "wear_periods", "signal_faults"),
            subject_day.trial_gait_of,
        ),
        Stage(
            "daily_gait",
            4,
            ("bout_gait", "wear_periods", "signal_faults"),
            subject_day.daily_gait_of,
            settings=lambda config, body: [config.valid_day.model_dump(mode="json")],
            other_tables=("counted_bouts",),
            uses_stance=True,
        ),
        _segment_stage("frames", 1, "walking_bouts"),
        *map(_feature_stage, [*_FEATURES, TURNED_FEATURES]),
    )
}


def with_upstream(names: Iterable[str]) -> list[str]:
    wanted = set(names)
    for stage in reversed(STAGES.values()):
        if stage.name in wanted:
            wanted.update(stage.inputs)
    return [name for name in STAGES if name in wanted]


def stages_for(sensors: Iterable[str], needed: Iterable[FeatureTable]) -> list[str]:
    """Lists all non-feature stages, and the feature stages that are possible or `needed`."""
    worn = set(sensors)
    possible = [table for table in feature_tables().values() if table.is_possible(worn)]
    segments = [stage.name for stage in STAGES.values() if not stage.features]
    return with_upstream([*segments, *map(stage_name, [*possible, *needed])])
