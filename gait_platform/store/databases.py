"""Records which home owns each SQL database of Dagster and MLflow, and checks and vacuums them."""

import socket
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from gait_platform.errors import GaitError
from gait_platform.store.files import read_json
from gait_platform.store.home import Home

if TYPE_CHECKING:
    from sqlalchemy import Engine

_OWNER = "CREATE TABLE IF NOT EXISTS gait_home (identity TEXT, host TEXT, path TEXT)"
# PostgreSQL's planner keeps samples of a column's values, even after the table is emptied.
# Altering the column to its current type drops them.
_FORGET_STATISTICS = """
    SELECT concat('ALTER TABLE ', a.attrelid::regclass, ' ALTER ', quote_ident(a.attname),
                  ' TYPE ', format_type(a.atttypid, a.atttypmod))
    FROM pg_stats AS s JOIN pg_attribute AS a ON a.attname = s.attname
        AND a.attrelid = to_regclass(quote_ident(s.schemaname) || '.' || quote_ident(s.tablename))
    WHERE s.schemaname = current_schema() AND a.atttypid IN ('text'::regtype, 'varchar'::regtype)"""


def engine(url: str, **options: str) -> "Engine":
    from sqlalchemy import NullPool, create_engine

    return create_engine(url, poolclass=NullPool, **options)


def claim(home: Home, url: str, setting: str, came_from: Path | None = None) -> None:
    """Records this home as a database's owner. Raises GaitError if another home owns it.

    A home counts as moved, not copied, if it is on the same machine and nothing is left at its old
    path. `came_from` is the old path as the home recorded it, for a database with no owner yet.
    """
    from sqlalchemy import exc, text

    here = {"host": socket.gethostname(), "path": str(home.path)}
    try:
        with engine(url).begin() as connection:
            if not home.is_writable:
                return
            connection.execute(text(_OWNER))
            here["identity"] = home.identity
            owner = connection.execute(text("SELECT * FROM gait_home")).mappings().first()
            before = dict(owner or here | {"path": str(came_from or home.path)})
            if before["path"] != here["path"] and not _has_moved(before, here, bool(owner)):
                raise GaitError(
                    f"the database of `{setting}` belongs to the home {before['path']} on "
                    f"{before['host']}, and {home.path} would damage it. Give this home a database "
                    "of its own. If it is that home, moved here, remove the old one and run "
                    "DROP TABLE IF EXISTS gait_home in the database."
                )
            if not owner or before != here:
                connection.execute(text("DELETE FROM gait_home"))
                connection.execute(
                    text("INSERT INTO gait_home VALUES (:identity, :host, :path)"), here
                )
    # Fail now, because Dagster and MLflow would retry silently for minutes.
    except (exc.SQLAlchemyError, ImportError) as error:
        raise GaitError(
            f"the database cannot be reached: {str(error).splitlines()[0]}. Check "
            f"`{setting}`, and that gait-platform[postgres] is installed."
        ) from None


def require_intact(path: Path, fix: str) -> None:
    """Raises GaitError if a SQLite file is damaged or empty. An empty one would look new."""
    try:
        with closing(
            sqlite3.connect(f"{path.as_uri()}?mode=ro", timeout=60, uri=True)
        ) as connection:
            [[result]] = connection.execute("PRAGMA quick_check(1)")
    except sqlite3.OperationalError:  # busy, or a killed transaction awaits rollback
        return
    except sqlite3.DatabaseError as error:
        result = str(error)
    if result != "ok" or not path.stat().st_size:
        raise GaitError(f"{path} is damaged. {fix}")


def vacuum(url: str) -> None:
    """Rewrites a database's files, which otherwise still contain the deleted rows."""
    from sqlalchemy import text

    with engine(url, isolation_level="AUTOCOMMIT").connect() as connection:
        if connection.dialect.name == "postgresql":
            for statement in connection.execute(text(_FORGET_STATISTICS)).scalars().all():
                connection.exec_driver_sql(statement)
            connection.execute(text("VACUUM FULL"))
        elif connection.dialect.name == "sqlite":
            connection.execute(text("VACUUM"))
            connection.execute(text("PRAGMA wal_checkpoint(TRUNCATE)"))


def _has_moved(before: dict[str, str], here: dict[str, str], has_identity: bool) -> bool:
    old_record = read_json(Path(before["path"]) / "home.json")
    is_still_there = bool(old_record) and (
        not has_identity or old_record.get("identity") == before["identity"]
    )
    return not is_still_there and all(before[name] == here[name] for name in ("identity", "host"))
