"""The stages that every subject-day goes through, in order."""

from collections.abc import Iterable
from dataclasses import dataclass

from gait_platform.features.table import FeatureTable, feature_tables
from gait_platform.features.turned import TURNED_FEATURES
from gait_platform.readers.formats import added_readers
from gait_platform.store.schema import tables


@dataclass(frozen=True)
class Stage:
    """Raise `version` with any change to its results, so that stored partitions are redone."""

    name: str
    version: int | str
    upstream: tuple[str, ...] = ()
    features: FeatureTable | None = None
    also_writes: tuple[str, ...] = ()

    @property
    def is_published(self) -> bool:
        return self.name in tables()


def stage_name(features: FeatureTable) -> str:
    return features.name if features.preset == "default" else f"{features.name}_{features.preset}"


def _with_added_readers(version: int) -> int | str:
    """A plugin's reader may claim any file, so all are read again when one comes or changes."""
    added = [f"{name} {reader.VERSION}" for name, reader in added_readers().items()]
    return ", ".join([str(version), *added]) if added else version


_FEATURES = [
    t.with_preset(preset) for t in feature_tables().values() for preset in ("default", "paper")
]
STAGES = {
    stage.name: stage
    for stage in (
        Stage("recordings", _with_added_readers(5)),
        Stage("wear_periods", 2, ("recordings",)),
        Stage("walking_bouts", 3, ("recordings",)),
        Stage("gait_events", 4, ("walking_bouts",)),
        Stage("turns", 2, ("walking_bouts",)),
        Stage("gait_cycles", 3, ("gait_events", "turns"), also_writes=("dropped_cycles",)),
        Stage("signal_faults", 1, ("walking_bouts",)),
        Stage("bout_gait", 2, ("gait_cycles",)),
        Stage("trial_gait", 1, ("bout_gait", "wear_periods", "signal_faults")),
        Stage(
            "daily_gait",
            2,
            ("bout_gait", "wear_periods", "signal_faults"),
            also_writes=("counted_bouts",),
        ),
        Stage("frames", 1, ("walking_bouts",)),
        *(
            Stage(stage_name(table), table.version, table.segments, table)
            for table in [*_FEATURES, TURNED_FEATURES]
        ),
    )
}


def with_upstream(names: Iterable[str]) -> list[str]:
    wanted = set(names)
    for stage in reversed(STAGES.values()):
        if stage.name in wanted:
            wanted.update(stage.upstream)
    return [name for name in STAGES if name in wanted]


def stages_for(sensors: Iterable[str], needed: Iterable[FeatureTable]) -> list[str]:
    """Segments, outcomes, each feature table that the sensors allow, and those `needed`."""
    worn = set(sensors)
    possible = [table for table in feature_tables().values() if table.is_possible(worn)]
    segments = [stage.name for stage in STAGES.values() if not stage.features]
    return with_upstream([*segments, *map(stage_name, [*possible, *needed])])
