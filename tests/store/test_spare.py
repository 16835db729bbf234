"""The warehouse is updated without a copy, and no reader sees its file change."""

import shutil
import sys

import duckdb
import pandas as pd
import pytest

from gait_platform.store import open_warehouse, spare, warehouse
from gait_platform.store.home import Home
from gait_platform.store.lake import Entry
from gait_platform.store.opening import create_home

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere it is always copied")


@pytest.fixture
def home(tmp_path):
    home = create_home(Home(tmp_path))
    publish(home, a=1, b=1)
    publish(home, a=2, b=1, c=1)
    return home


@pytest.fixture
def copies(monkeypatch):
    made, copy = [], shutil.copyfile
    monkeypatch.setattr(shutil, "copyfile", lambda *paths: made.append(copy(*paths)))
    return made


def publish(home, **starts_s):
    entries = []
    for subject, start_s in starts_s.items():
        entries.append(Entry(home, "study", "frames", str(start_s), subject, "2025-01-06"))
        key = {"study": "study", "subject": subject, "day": "2025-01-06", "trial": "walk"}
        with entries[-1].writing() as draft:
            draft.write("frames", pd.DataFrame([key | {"start_s": start_s}]))
    warehouse.publish(home, "study", entries, {})
    with open_warehouse(home.path) as connection:
        assert rows(connection) == sorted(starts_s.items())


def rows(connection):
    return connection.sql("SELECT subject, start_s FROM study.frames ORDER BY ALL").fetchall()


def test_the_usual_update_copies_nothing(home, copies):
    publish(home, a=2, b=3)
    publish(home, b=3, d=4)
    publish(home, a=1, b=3, d=5)
    assert copies == []


@pytest.mark.parametrize("is_a_backup", [False, True])
def test_a_file_that_is_still_open_is_left_as_it_is(home, copies, is_a_backup):
    with home.warehouse.open("rb") if is_a_backup else open_warehouse(home.path) as reader:
        before = home.warehouse.read_bytes()
        for start_s in (3, 4, 5):
            publish(home, a=start_s)
        assert (
            reader.read() == before
            if is_a_backup
            else rows(reader) == [("a", 2), ("b", 1), ("c", 1)]
        )
    assert len(copies) == 1


def test_what_a_user_wrote_is_not_lost_to_the_spare(home):
    with duckdb.connect(home.warehouse) as connection:
        connection.execute("CREATE TABLE mine AS SELECT 7 AS n")
    for start_s in (3, 4, 5):
        publish(home, a=start_s)
        with open_warehouse(home.path) as connection:
            assert connection.sql("FROM mine").fetchall() == [(7,)]


def test_a_damaged_spare_is_not_used(home):
    spare.path_of(home).write_bytes(b"not a database")
    publish(home, a=2, b=1, c=1, d=1)
