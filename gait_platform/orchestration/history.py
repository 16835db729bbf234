"""Erases Dagster's history.

The history names people in partitions, events, checks, ticks and snapshots, and Dagster cannot
remove all of these for just one person.
"""

import time

from gait_platform.orchestration.instance import open_instance
from gait_platform.store import databases
from gait_platform.store.erasure import remove
from gait_platform.store.home import Home
from gait_platform.store.settings import read_settings

_HISTORY = ("history", "storage", "recorded", "logs", "postgresql")


def erase_history(home: Home) -> None:
    """Schedules and sensors stay on or off. The next run records the partitions again."""
    url = read_settings(home).dagster_database_url
    if not url and not home.dagster.exists():
        return
    with open_instance(home) as instance:
        instance.wipe()
        for state in instance.all_instigator_state():
            instance.purge_ticks(state.instigator_origin_id, state.selector_id, time.time() + 1)
    for name in (*_HISTORY, "schedules") if url else _HISTORY:
        remove(home.dagster / name)
    databases.vacuum(url or f"sqlite:///{home.dagster / 'schedules' / 'schedules.db'}")
