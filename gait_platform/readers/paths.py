"""Resolves a sensor's cell in trials.csv: a file, a folder, or several files joined with `+`."""

from contextlib import suppress
from pathlib import Path

TABLE_ENDINGS = (".csv", ".txt", ".tsv")
_STUDY_TABLES = ("trials", "subjects")


def parts_of(folder: Path, cell: str) -> list[str]:
    """Split a cell at `+`. Existing files are matched first, so a file's name may contain `+`."""
    parts, pieces = [], cell.split("+")
    while len(pieces) > 1:
        names = ("+".join(pieces[:size]).strip() for size in range(len(pieces), 0, -1))
        name = next((name for name in names if name and _exists(folder / name)), pieces[0].strip())
        parts.append(name)
        pieces = pieces[name.count("+") + 1 :]
    parts += [piece.strip() for piece in pieces]
    return parts if len(parts) > 1 and all(parts) else [cell]


def files_of(folder: Path, cell: str) -> list[Path]:
    """Return every file that the signal is read from. A folder with no tables is returned as is."""
    paths = [folder / part for part in parts_of(folder, cell)]
    if len(paths) == 1 and cell.lower().endswith(TABLE_ENDINGS):  # saves thousands of disk look-ups
        return paths
    return [file for path in paths for file in tables_in(path) or [path]]


def is_there(folder: Path, cell: str) -> bool:
    return all(map(_exists, files_of(folder, cell)))


def tables_in(path: Path) -> list[Path]:
    """Return the tables directly inside a folder, or an empty list if `path` is not a folder."""
    with suppress(OSError, ValueError):
        return sorted(
            file
            for file in path.iterdir()
            if file.suffix.lower() in TABLE_ENDINGS
            and file.stem.lower() not in _STUDY_TABLES
            and not file.name.startswith(".")
        )
    return []


def _exists(path: Path) -> bool:
    with suppress(OSError, ValueError):
        return path.exists()
    return False
