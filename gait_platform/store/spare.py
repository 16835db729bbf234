"""Keeps the previous gait.duckdb as a spare, since updating it is faster than making a new copy."""

import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

from gait_platform.store.files import stamp
from gait_platform.store.home import Home


def path_of(home: Home) -> Path:
    return home.path / "spare" / home.warehouse.name


def keep(home: Home) -> None:
    """Makes a hard link to the warehouse, so that the file survives being replaced."""
    with suppress(OSError):  # not every file system has hard links
        path_of(home).parent.mkdir(exist_ok=True)
        os.link(home.warehouse, path_of(home))


def take(home: Home, known: list[int] | None, draft: Path) -> bool:
    """Moves the spare to `draft` if it has the `known` stamp, no other link and no reader."""
    spare = path_of(home)
    if known and stamp(spare)[0] == known and spare.stat().st_nlink == 1 and _is_closed(spare):
        spare.rename(draft)
    drop(home)
    return draft.exists()


def drop(home: Home) -> None:
    path_of(home).unlink(missing_ok=True)


def _is_closed(path: Path) -> bool:
    """Checks that no process has the file open. Returns False except on Linux.

    Linux grants a write lease only on a file that nobody else has open. DuckDB's own lock is not
    enough: a backup takes none, and a process loses it on closing one of two connections.
    """
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        with path.open("rb+") as file:
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # the default, SIGIO, is fatal
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)
    except OSError:
        return False
    return True
