"""Atomically updates a study's tables in the warehouse, and checks them."""

from collections.abc import Collection, Mapping, Sequence

import pandas as pd

from gait_platform.pipeline.scan import Plan
from gait_platform.pipeline.stages import STAGES
from gait_platform.pipeline.statistics import Statistics
from gait_platform.store import lake, open_warehouse, queries, schema, warehouse
from gait_platform.store.home import Home
from gait_platform.store.lake import Entry
from gait_platform.store.ledger import Key

MANIFEST_TABLES = ("subjects", "trials", "labels", "subject_labels", "exclusions")


def table_entries(home: Home, plan: Plan) -> list[Entry]:
    """Returns the entry for the study's trials and labels, then its subject-days' entries and
    its statistics."""
    entries = [e for name in plan.stages if STAGES[name].is_published for e in plan.entries(name)]
    manifest = Entry(home, plan.study.name, "trials", plan.manifest_fingerprint)
    return [manifest, *entries, Statistics(home, plan).entry]


def is_published(home: Home, study: str, entries: Sequence[Entry]) -> bool:
    return set(map(Key.of, entries)) == warehouse.published(home, study)


def publish(home: Home, plan: Plan, entries: Sequence[Entry], kept: Collection[str]) -> None:
    """Publishes the entries, then removes from the lake what the study no longer has.

    `entries` must start with the `table_entries`. The analyses in `kept` keep their rows.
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


def check(home: Home, plan: Plan, failures: Mapping[str, str]) -> dict[str, pd.DataFrame]:
    """Returns the rows that fail each check, each with a `subject` and a `day`.

    The checks are the queries in sql/checks/, `complete` for the subject-days with `failures`, and
    `present` for missing files.
    """
    partitions, absent = plan.partitions, set(plan.absent)
    failed = [(partitions[key].subject, partitions[key].day, why) for key, why in failures.items()]
    missing = [(p.subject, p.day, f) for p in partitions.values() for f in p.files if f in absent]
    with open_warehouse(home.path) as connection:
        found = {
            n: queries.check(connection, n, plan.study.name) for n in schema.sql_files("checks")
        }
    return found | {
        "complete": pd.DataFrame(failed, columns=["subject", "day", "problem"]),
        "present": pd.DataFrame(missing, columns=["subject", "day", "file"]),
    }
