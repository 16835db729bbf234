"""Tables that may be of any length."""

from collections.abc import Collection, Sequence

from gait_platform.reports.blocks import Block, Folded, Link, Section, Table

_OPEN_ROWS, MOST_ROWS = 6, 500
_MOST_SUBJECTS = 15  # with a section of their own


def long_table(
    caption: str,
    header: Sequence[str],
    rows: Sequence[Sequence[str | Link]],
    text_columns: int,
    total: int = 0,
) -> list[Block]:
    """Most of a long one is folded away, and it is cut off where nobody would read on.

    Give the `total` if `rows` are only the first.
    """
    total = total or len(rows)
    if len(rows) <= 2 * _OPEN_ROWS:
        return [Table(caption, header, rows, text_columns)]
    cut = f" Only the first {MOST_ROWS} are here." if total > MOST_ROWS else ""
    folded = Table(f"Continued.{cut}", header, rows[_OPEN_ROWS:MOST_ROWS], text_columns)
    first = Table(caption, header, rows[:_OPEN_ROWS], text_columns)
    return [first, Folded(f"{total - _OPEN_ROWS:,} more", [folded])]


def first_subjects(subjects: Sequence[str], alerted: Collection[str]) -> list[str]:
    """Those that a report has room for."""
    return sorted(subjects, key=lambda name: name not in alerted)[:_MOST_SUBJECTS]


def other_subjects(subjects: Sequence[str]) -> list[Section]:
    text = f"The study's overview leads to a page for each of the {len(subjects):,} subjects."
    return [Section("Other subjects", [text])] if len(subjects) > _MOST_SUBJECTS else []
