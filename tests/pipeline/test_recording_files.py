"""Recordings in several files, and files of several days."""

import numpy as np
import pytest

from gait_platform.pipeline.study_run import StudyRun
from gait_platform.readers import source
from tests.homes import Site
from tests.readers.exports import CLEAN, EPOCH_S, GYR, TIME_S, acc_at, save, table


def site_with(path, cell, day="2024-03-20"):
    site = Site(path)
    save(site.study / "study.yaml", "name: a\nsensors: {chest: }")
    save(site.study / "trials.csv", f"subject,day,trial,chest\nann,{day},walk,{cell}\n")
    return site


@pytest.mark.parametrize("cell", ["w", "w/Accelerometer.csv+w/Gyroscope.csv"])
def test_each_of_a_recordings_files_counts_for_staleness_and_absence(tmp_path, cell):
    site = site_with(tmp_path, cell)
    save(site.study / "w/Accelerometer.csv", CLEAN)
    for gain, computed in ((1, 1), (1, 0), (2, 1)):
        save(site.study / "w/Gyroscope.csv", table("t,x (dps),y (dps),z (dps)", TIME_S, gain * GYR))
        assert len(site.update().computed) == computed
    (site.study / "w").rename(tmp_path / "away")
    assert "cannot be found or read" in StudyRun.of(site.update(), "a").problems()[0]
    assert site.query("SELECT file, status, samples FROM recordings") == [(cell, "ok", 600)]


@pytest.mark.slow
def test_more_days_do_not_read_a_file_more_often_and_change_no_result(tmp_path, monkeypatch):
    blocks, read = source.Source.blocks, []

    def counted(self, size=20_000, **limits):
        for block in blocks(self, min(size, 20_000), **limits):
            read.append(len(block))
            yield block

    monkeypatch.setattr(source.Source, "blocks", counted)
    monkeypatch.setattr(source, "_HEAD_BYTES", 20_000)
    time_s = np.add.outer(86_400 * np.arange(10), np.arange(9000) / 50).ravel()
    rows = table("time (s),x,y,z", EPOCH_S + time_s, acc_at(time_s)).split("\n")
    rows[50_000] = "oops"
    spooled, direct = (site_with(tmp_path / name, "a.csv", day="") for name in ("one", "other"))
    for site in (spooled, direct):
        size = save(site.study / "a.csv", "\n".join(rows)).stat().st_size
    spooled.update()
    assert sum(read) < 3.5 * size  # to date it, for its samples, and to find the damaged line
    assert not list(spooled.home.lake.glob("*/.drafts"))
    monkeypatch.setattr("gait_platform.readers.ingest.WORTH_IT_S", np.inf)
    read.clear()
    direct.update()
    assert sum(read) > 7 * size
    assert spooled.tables() == direct.tables()
    assert spooled.value("SELECT count(*) FROM recordings WHERE status = 'ok'") == 5
