"""Windows' rules for files, imitated: this is no test on Windows itself."""

import os
import time
from pathlib import Path

import pytest

from gait_platform.store import files, warehouse_file


def add_table(site):
    with warehouse_file.editing(site.home) as connection:
        connection.execute("CREATE TABLE mine AS SELECT 7")


def hold_open(monkeypatch, held, can_be_moved):
    replace = Path.replace

    def as_on_windows(source, target):
        if (target == held and held.exists()) or (source == held and not can_be_moved):
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)


def test_a_warehouse_that_duckdb_holds_is_replaced(site, monkeypatch):
    hold_open(monkeypatch, site.home.warehouse, can_be_moved=True)
    add_table(site)
    assert site.value("FROM mine") == 7
    assert list(site.path.glob("gait.duckdb*")) == [site.home.warehouse]


def test_one_that_cannot_be_moved_stays_whole_and_the_error_says_what_to_do(site, monkeypatch):
    before = site.home.warehouse.read_bytes()
    hold_open(monkeypatch, site.home.warehouse, can_be_moved=False)
    with pytest.raises(OSError, match="Close any program that has it open"):
        add_table(site)
    assert site.home.warehouse.read_bytes() == before


def test_an_old_file_that_is_being_written_has_not_settled(tmp_path, monkeypatch):
    (path := tmp_path / "walk.csv").touch()
    tomorrow = time.time() + 86_400
    os.utime(path, (tomorrow, tomorrow))
    monkeypatch.setattr(files, "_IS_WINDOWS", True)
    monkeypatch.setattr(time, "time", lambda: tomorrow + 2)
    assert files.stamp(path)[1] == pytest.approx(2)
