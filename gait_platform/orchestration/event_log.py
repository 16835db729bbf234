"""Makes Dagster's SQLite event log fast enough for a run of thousands of events."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache

import dagster as dg
from dagster._core.storage.event_log import SqliteEventLogStorage
from sqlalchemy import Connection, create_engine

_BUSY_S = 30  # how long to wait for another process's write


@contextmanager
def event_log_kept_open(instance: dg.DagsterInstance, run: dg.DagsterRun) -> Iterator[None]:
    """For a run that has begun. Dagster builds three engines for each event, and so opens the files
    and compiles its SQL anew. Lasting ones write the same rows, and hold no lock between events."""
    storage = instance.event_log_storage
    if not isinstance(storage, SqliteEventLogStorage):
        yield
        return
    index, own = (
        create_engine(storage.conn_string_for_shard(shard), connect_args={"timeout": _BUSY_S})
        for shard in ("index", run.run_id)
    )
    connect_anew = storage.run_connection

    def run_connection(run_id: str) -> AbstractContextManager[Connection]:
        return own.begin() if run_id == run.run_id else connect_anew(run_id)

    lasting = {
        "index_connection": index.begin,
        "run_connection": run_connection,
        "has_table": cache(storage.has_table),
    }
    vars(storage).update(lasting)
    try:
        yield
    finally:
        for name in lasting:
            delattr(storage, name)
        index.dispose()
        own.dispose()
