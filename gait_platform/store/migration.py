"""Brings an older home's files to the present format.

Each step may be repeated, and the home's record is raised only after the last, so a migration that
is cut off starts again. The lake and the stored models are read as they are.
"""

from gait_platform.store import warehouse_file
from gait_platform.store.files import write_text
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


def _withdraw_proofs_from_reports(home: Home) -> None:
    """Format 1's proofs do not hold, and a study whose folder is gone gets no new report."""
    for pattern, end in (("**/index.html", "</span>"), ("*/*/summary.json", '",')):
        for path in home.reports.glob(pattern):
            text, claim = path.read_text("utf-8", "replace"), f" is champion, proven{end}"
            if claim in text:
                write_text(path, text.replace(claim, f" is champion, unproven{end}"))
