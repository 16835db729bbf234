"""Brings a study's tables in the warehouse up to date, and checks them."""

import pandas as pd

from gait_platform.pipeline.computing import ensure
from gait_platform.pipeline.repairing import repairing
from gait_platform.pipeline.reporting import remove_other_reports
from gait_platform.pipeline.stages import STAGES
from gait_platform.pipeline.work import Work
from gait_platform.store import lake, open_warehouse, warehouse
from gait_platform.store.files import fingerprint
from gait_platform.store.lake import Entry
from gait_platform.store.schema import sql_files
from gait_platform.study import Study
from gait_platform.study.labels import as_number


def table_entries(work: Work, study: str) -> list[Entry]:
    """The study's trials and labels, and then what the lake has of its subject-days."""
    plan = work.plan(study)
    content = fingerprint(_manifest(plan.study), plan.study.label_types)
    entries = [e for name in plan.stages if STAGES[name].is_published for e in plan.entries(name)]
    return [Entry(work.home, study, "trials", content), *entries]


@repairing
def publish_tables(work: Work, study: str) -> list[Entry]:
    plan = work.plan(study)
    ensure(work, study, plan.stages)
    entries = table_entries(work, study)
    if not entries[0].exists():
        with entries[0].writing() as draft:
            for name, rows in _manifest(plan.study).items():
                columns = list(sql_files("tables")[name].columns)
                draft.write(name, pd.DataFrame(rows, columns=columns))
            draft.summary["rows"] = len(plan.study.trials)
    warehouse.publish(work.home, study, entries, plan.study.label_types, plan.analyses)
    days = [lake.folder_name(p.subject, p.day) for p in plan.partitions.values()]
    lake.prune(work.home, study, {lake.WHOLE_STUDY, *days, *plan.analyses}, plan.signals_in_use)
    remove_other_reports(work.home, study, set(plan.analyses))
    return entries


def check_tables(work: Work, study: str) -> dict[str, pd.DataFrame]:
    """The offending rows for each query in sql/checks/."""
    with open_warehouse(work.home.path) as connection:
        return {
            name: connection.execute(check.text, {"study": study}).df()
            for name, check in sql_files("checks").items()
        }


def _manifest(study: Study) -> dict[str, list[tuple[object, ...]]]:
    masses = {
        t.subject: study.subjects.get(t.subject, {}).get("body_mass_kg") for t in study.trials
    }
    return {
        "subjects": [(study.name, name, as_number(mass or "")) for name, mass in masses.items()],
        "trials": [
            (study.name, *t.key, t.start_s, t.end_s, t.is_reference, study.config.simulated)
            for t in study.trials
        ],
        "labels": [
            (study.name, *trial.key, *label)
            for trial in study.trials
            for label in study.labels_of(trial).items()
        ],
    }
