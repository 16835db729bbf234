"""Tables that may be of any length."""

from collections.abc import Sequence

from gait_platform.analyses.presentation.blocks import Block, Folded, Table

_OPEN_ROWS, _MOST_ROWS = 12, 500


def long_table(
    caption: str, header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int
) -> Block:
    """Folded away if it would push the rest off the screen, and cut off where nobody would read."""
    if len(rows) <= _OPEN_ROWS:
        return Table(caption, header, rows, text_columns)
    cut = f"The first {_MOST_ROWS}; the warehouse has them all." if len(rows) > _MOST_ROWS else ""
    table = Table(cut, header, rows[:_MOST_ROWS], text_columns)
    return Folded(f"{caption.rstrip('.')} ({len(rows):,})", [table])
