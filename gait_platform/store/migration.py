"""Migrates an older home to the current format.

Each step can safely be repeated, and the home's format version is raised only after the last, so an
interrupted migration starts again. The lake and the estimators need no migration.
"""

import re

from gait_platform.store import model_files, warehouse_file
from gait_platform.store.files import BUNDLED, write_text
from gait_platform.store.home import Home

# Format 1 could publish an entry that had lost a file. Such entries are published again.
_INCOMPLETE = """
    UPDATE _gait.published SET fingerprint = ''
    WHERE (subject <> '' AND len(tables) < 1 + (stage = 'gait_cycles')::INT)
       OR (stage = 'trials' AND len(tables) < 3)"""


def migrate(home: Home) -> None:
    if home.warehouse.exists() and warehouse_file.is_intact(home):  # else a run rebuilds it
        with warehouse_file.editing(home, is_rewritten=True) as connection:
            connection.execute(_INCOMPLETE)
    _withdraw_proofs_from_reports(home)
    for folder in home.mlflow.glob("artifacts/*/*/artifacts/model"):
        model_files.replace_index_requirement(folder)
    _add_dagster_settings(home)


def _add_dagster_settings(home: Home) -> None:
    """Adds the sections that format 1 lacked, unless the user has already written them."""
    if (path := home.dagster / "dagster.yaml").exists():
        text = path.read_text("utf-8")
        for section in (BUNDLED / "dagster_home" / path.name).read_text().split("\n\n"):
            if (found := re.search(r"^run_\w+:", section, re.MULTILINE)) and found[0] not in text:
                text += f"\n{section.strip()}\n"
        write_text(path, text)


def _withdraw_proofs_from_reports(home: Home) -> None:
    """Changes "proven" to "unproven" in old reports, because format 1 had no test against chance.

    They are edited in place, because a study whose folder is gone gets no new report.
    """
    for pattern, end in (("**/index.html", "</span>"), ("*/*/summary.json", '",')):
        for path in home.reports.glob(pattern):
            text, claim = path.read_text("utf-8", "replace"), f" is champion, proven{end}"
            if claim in text:
                write_text(path, text.replace(claim, f" is champion, unproven{end}"))
