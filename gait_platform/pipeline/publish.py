"""Brings a study's tables in the warehouse up to date, in one step."""

from collections.abc import Collection, Sequence

import pandas as pd

from gait_platform.pipeline.scan import Plan
from gait_platform.pipeline.stages import STAGES
from gait_platform.store import lake, schema, warehouse
from gait_platform.store.home import Home
from gait_platform.store.lake import Entry
from gait_platform.store.ledger import Key

MANIFEST_TABLES = ("subjects", "trials", "labels")


def table_entries(home: Home, plan: Plan) -> list[Entry]:
    """The study's trials and labels, and then what the lake has of its subject-days."""
    entries = [e for name in plan.stages if STAGES[name].is_published for e in plan.entries(name)]
    return [Entry(home, plan.study.name, "trials", plan.manifest_fingerprint), *entries]


def is_published(home: Home, study: str, entries: Sequence[Entry]) -> bool:
    return set(map(Key.of, entries)) == warehouse.published(home, study)


def publish(home: Home, plan: Plan, entries: Sequence[Entry], kept: Collection[str]) -> None:
    """`entries` start with the `table_entries`. The analyses in `kept` keep their rows.

    Then the lake is rid of what the study no longer has.
    """
    study = plan.study
    if not entries[0].exists():
        with entries[0].writing() as draft:
            for name, rows in plan.manifest.items():
                draft.write(name, pd.DataFrame(rows, columns=list(schema.tables()[name].columns)))
            draft.summary["rows"] = len(study.trials)
    warehouse.publish(home, study.name, entries, study.label_types, kept)
    days = [*plan.by_day, *((subject, lake.ALL_DAYS) for subject, _ in plan.by_day)]
    keys = {lake.WHOLE_STUDY, *(lake.folder_name(*day) for day in days), *plan.analyses}
    lake.prune(home, study.name, keys, plan.signals_in_use)
