"""Keeps long tables and long lists of subjects to a readable size."""

from collections.abc import Collection, Mapping, Sequence

import pandas as pd

from gait_platform.reports.blocks import MISSING, Block, Folded, Link, Section, Table, number

_OPEN_ROWS, MAX_ROWS = 6, 500
_MAX_SUBJECTS = 15  # subjects who get their own section in a report


def long_table(
    caption: str,
    header: Sequence[str],
    rows: Sequence[Sequence[str | Link]],
    text_columns: int,
    total: int = 0,
) -> list[Block]:
    """Return a table. A long one is collapsed after its first rows, and cut at `MAX_ROWS`.

    Pass the `total` number of rows if `rows` has already been cut.
    """
    total = total or len(rows)
    if len(rows) <= 2 * _OPEN_ROWS:
        return [Table(caption, header, rows, text_columns)]
    cut = f" Only the first {MAX_ROWS} are here." if total > MAX_ROWS else ""
    folded = Table(f"Continued.{cut}", header, rows[_OPEN_ROWS:MAX_ROWS], text_columns)
    first = Table(caption, header, rows[:_OPEN_ROWS], text_columns)
    return [first, Folded(f"{total - _OPEN_ROWS:,} more", [folded])]


def limits_table(limits: pd.DataFrame, headings: Mapping[str, str], caption: str) -> list[Block]:
    """Return these columns of `alert_limits`, with one row for each subject."""
    cells = limits.reindex(columns=["subject", *headings]).to_numpy().tolist()
    rows = [
        [cell if isinstance(cell, str) else _two_figures(cell) for cell in row] for row in cells
    ]
    return long_table(caption, ["subject", *headings.values()], rows, 1 + ("outcome" in headings))


def _two_figures(value: float | None) -> str:
    if value is None or pd.isna(value):
        return MISSING
    if 0 < value < 0.01:
        return "< 0.01"
    return number(value, 0 if value >= 10 or value == round(value) else 1 if value >= 1 else 2)


def first_subjects(subjects: Sequence[str], alerted: Collection[str]) -> list[str]:
    """Return as many subjects as a report has room for, starting with those who have alerts."""
    return sorted(subjects, key=lambda name: name not in alerted)[:_MAX_SUBJECTS]


def other_subjects(subjects: Sequence[str]) -> list[Section]:
    text = f"The study's overview links to a page for each of the {len(subjects):,} subjects."
    return [Section("Other subjects", [text])] if len(subjects) > _MAX_SUBJECTS else []
