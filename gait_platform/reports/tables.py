"""Tables that may be of any length."""

from collections.abc import Sequence

from gait_platform.reports.blocks import Block, Folded, Table

_OPEN_ROWS, _MOST_ROWS = 6, 500


def long_table(
    caption: str, header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int
) -> list[Block]:
    """Most of a long one is folded away, and it is cut off where nobody would read on."""
    if len(rows) <= 2 * _OPEN_ROWS:
        return [Table(caption, header, rows, text_columns)]
    cut = f" Only the first {_MOST_ROWS} are here." if len(rows) > _MOST_ROWS else ""
    rest = Table(f"Continued.{cut}", header, rows[_OPEN_ROWS:_MOST_ROWS], text_columns)
    first = Table(caption, header, rows[:_OPEN_ROWS], text_columns)
    return [first, Folded(f"{len(rows) - _OPEN_ROWS:,} more", [rest])]
