"""Brings an older home's files to the present format.

Each step may be repeated, and the home's record is raised only after the last, so a migration that
is cut off starts again. The lake and the estimators are read as they are.
"""

import re

from gait_platform.store import model_files, warehouse_file
from gait_platform.store.files import BUNDLED, write_text
from gait_platform.store.home import Home

# Format 1 published an entry without a file that it had lost. These are then published again.
_INCOMPLETE = """
    UPDATE _gait.published SET fingerprint = ''
    WHERE (subject <> '' AND len(tables) < 1 + (stage = 'gait_cycles')::INT)
       OR (stage = 'trials' AND len(tables) < 3)"""


def migrate(home: Home) -> None:
    if home.warehouse.exists() and warehouse_file.is_sound(home):  # else a run rebuilds it
        with warehouse_file.editing(home, is_rewritten=True) as connection:
            connection.execute(_INCOMPLETE)
    _withdraw_proofs_from_reports(home)
    for folder in home.mlflow.glob("artifacts/*/*/artifacts/model"):
        model_files.replace_index_requirement(folder)
    _add_dagster_settings(home)


def _add_dagster_settings(home: Home) -> None:
    """The sections that format 1 did not have, unless the user has written them."""
    if (path := home.dagster / "dagster.yaml").exists():
        text = path.read_text("utf-8")
        for section in (BUNDLED / "dagster_home" / path.name).read_text().split("\n\n"):
            if (found := re.search(r"^run_\w+:", section, re.MULTILINE)) and found[0] not in text:
                text += f"\n{section.strip()}\n"
        write_text(path, text)


def _withdraw_proofs_from_reports(home: Home) -> None:
    """Format 1's proofs do not hold, and a study whose folder is gone gets no new report."""
    for pattern, end in (("**/index.html", "</span>"), ("*/*/summary.json", '",')):
        for path in home.reports.glob(pattern):
            text, claim = path.read_text("utf-8", "replace"), f" is champion, proven{end}"
            if claim in text:
                write_text(path, text.replace(claim, f" is champion, unproven{end}"))
