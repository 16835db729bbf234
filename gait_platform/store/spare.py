"""The file that gait.duckdb replaced last. Bringing it up to date costs less than a copy."""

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
    """Gives the warehouse a second name, under which it outlives its replacement."""
    with suppress(OSError):  # not every file system has hard links
        path_of(home).parent.mkdir(exist_ok=True)
        os.link(home.warehouse, path_of(home))


def take(home: Home, known: list[int] | None, draft: Path) -> bool:
    """Moves it to `draft` if it still has the `known` stamp and nobody else can see it."""
    spare = path_of(home)
    if known and stamp(spare)[0] == known and spare.stat().st_nlink == 1 and _is_closed(spare):
        spare.rename(draft)
    drop(home)
    return draft.exists()


def drop(home: Home) -> None:
    path_of(home).unlink(missing_ok=True)


def _is_closed(path: Path) -> bool:
    """Linux grants a lease only on a file that no process has open; elsewhere we cannot tell.

    DuckDB's own lock would not do: a backup takes none, and a process that closes one of two
    connections loses it.
    """
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        with path.open("rb+") as file:
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # the usual signal would end us
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)
    except OSError:
        return False
    return True
