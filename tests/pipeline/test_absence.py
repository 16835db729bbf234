"""Recordings that cannot be read, go away, or are archived cost no results."""

import errno
import io
import shutil
from dataclasses import replace
from pathlib import Path

import dagster as dg
import numpy as np
import pandas as pd
import pytest

from gait_platform.errors import ReadError
from gait_platform.orchestration.instance import open_instance
from gait_platform.pipeline import ingest as ingesting
from gait_platform.pipeline.context import RunContext
from gait_platform.pipeline.runner import update
from gait_platform.pipeline.stages import STAGES
from gait_platform.pipeline.study_run import StudyRun
from gait_platform.readers import read_recording
from tests.homes import gait

pytestmark = pytest.mark.slow


def problems(context):
    return " ".join(StudyRun.of(context, "march").problems())


def why_untrained(context):
    update(run := StudyRun.of(context, "march"), "load/model")
    return run.untrained["load"]


def published(site, **options):
    """The problems after a run that trains and reports nothing."""
    with RunContext(site.home, **options) as context:
        update(StudyRun.of(context, "march"), "tables")
        return problems(context)


def move_away(site, *folders):
    for name in folders:
        (site.study / name).rename(site.path.parent / name.replace("/", "_"))


def move_back(site, *folders):
    for name in folders:
        (site.path.parent / name.replace("/", "_")).rename(site.study / name)


class FailingDisk(io.FileIO):
    def readinto(self, buffer):
        raise OSError(errno.EIO, "Input/output error")


@pytest.mark.parametrize("fault", ["moved", "changed", "changed while read", "input error"])
def test_a_passing_failure_stores_nothing_and_trains_nothing(site, monkeypatch, fault):
    before, file = site.tables(), site.study / "s02/2025-01-06_walk1.csv"
    site.shorten()
    content, ingest, opened = file.read_bytes(), ingesting.ingest_dated, Path.open
    with RunContext(site.home) as context, monkeypatch.context() as patch:
        assert StudyRun.of(context, "march").plan.partitions
        if fault == "moved":
            move_away(site, "s02")
        elif fault == "changed":
            site.shorten()
        elif fault == "changed while read":
            patch.setattr(ingesting, "ingest_dated", lambda *a: (ingest(*a), file.touch())[0])
        else:
            patch.setattr(
                Path,
                "open",
                lambda path, *a, **k: (
                    io.BufferedReader(FailingDisk(path)) if path == file else opened(path, *a, **k)
                ),
            )
        update(StudyRun.of(context, "march"), "tables")
        assert "until these subject-days are up to date: s02_2025-01-06" in why_untrained(context)
        assert "s02_2025-01-06 could not be processed" in problems(context)
    assert (site.tables(), context.trained) == (before, set())
    move_back(site, *["s02"] * (fault == "moved"))
    file.write_bytes(content)
    context = site.update()
    assert (problems(context), len(context.computed), len(context.trained)) == ("", 1, 1)
    assert site.value("SELECT count(*) FROM predictions WHERE kind = 'held_out'") == 18


def test_a_failure_that_a_reader_takes_for_corruption_is_no_verdict(tmp_path, monkeypatch):
    class FailsInTheFooter(io.FileIO):
        def readinto(self, buffer):
            if self.tell() > 2**21:
                raise OSError(errno.EIO, "Input/output error")
            return super().readinto(buffer)

    path = tmp_path / "walk.parquet"
    pd.DataFrame(np.random.default_rng(0).random((10**5, 3)), columns=list("xyz")).to_parquet(path)
    monkeypatch.setattr(Path, "open", lambda path, _: io.BufferedReader(FailsInTheFooter(path)))
    with pytest.raises(Exception, match="cannot be read") as raised:
        read_recording(path, "chest", rate_hz=50)
    assert isinstance(raised.value.__context__, ReadError)


def test_missing_files_keep_their_results_fail_a_check_and_go_with_prune(site):
    before = site.tables()
    move_away(site, "s02")
    done = site.run()
    assert (done.status, done.json["models_trained"], site.tables()) == (1, 0, before)
    assert "3 recordings cannot be found or read: s02/" in done.json["problems"][0]
    assert "3 recordings cannot be found" in site.report
    with open_instance(site.home) as instance:
        key = dg.AssetCheckKey(dg.AssetKey(["march", "tables"]), "present")
        assert not instance.get_latest_asset_check_evaluation_record(key).evaluation.passed
    site.gait("run", "--prune")
    for _ in range(2):
        assert site.value("SELECT count(*) FROM gait_cycles WHERE subject = 's02'") == 0
        assert "the file is missing" in problems(site.update())
    move_back(site, "s02")
    assert (problems(site.update()), site.tables()) == ("", before)


def test_a_new_trial_joins_a_day_whose_other_files_are_away(site, tmp_path):
    shutil.copy(site.study / "s03/2025-01-06_walk1.csv", site.study / "late.csv")
    with site.trials() as trials:
        trials.loc[19] = ["s02", "2025-01-06", "a_late_one", "late.csv", ""]
    whole = site.copy(tmp_path / "whole")
    whole.update()
    move_away(site, "s02")
    assert not site.update().trained
    assert site.tables() == whole.tables()


def test_a_mistyped_path_keeps_its_trial(site):
    cycles = site.tables()["gait_cycles"]
    site.edit("trials.csv", "s02/2025-01-06_walk1.csv", "s02/typo.csv")
    context = site.update()
    assert (site.tables()["gait_cycles"], context.trained) == (cycles, set())
    assert "1 recording cannot be found or read: s02/typo.csv" in problems(context)


@pytest.fixture
def found(site):
    """With discovered walks: two of ann, and one of bob that has only its clock for a date."""
    site.edit("study.yaml", "sensors:", "discover: 'in/{subject}/{trial}.csv'\nsensors:")
    for number, name in enumerate(("ann/one", "ann/two", "bob/one")):
        samples = pd.read_csv(site.study / f"s04/2025-01-06_walk{number}.csv")
        samples.insert(0, "epoch (ms)", (1.74e12 + samples.index * 1000 / 25.6).astype(int))
        (site.study / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        samples.to_csv(site.study / f"in/{name}.csv", index=False)
    site.update()
    return site


def discovered(site):
    query = "SELECT subject || '/' || trial FROM predictions WHERE day > '2025-02-01' ORDER BY 1"
    return [name for [name] in site.query(query)]


def test_a_discovered_folder_that_vanishes_or_empties_keeps_its_results(found):
    everything = ["ann/one", "ann/two", "bob/one"]
    move_away(found, "in")
    assert "3 recordings cannot be found" in problems(found.update())
    assert discovered(found) == everything
    move_back(found, "in")
    assert published(found) == ""
    (found.study / "in/bob/one.csv").unlink()
    (found.study / "in/ann/one.csv").unlink()
    assert "1 recording cannot be found or read: in/bob/one.csv" in problems(found.update())
    assert discovered(found) == everything[1:]
    (found.study / "in/ann").rename(found.study / "in/anne")
    found.update()
    assert discovered(found) == ["anne/two", "bob/one"]
    (found.study / "in/bob/later.csv").touch()
    assert "in/bob/one.csv" in published(found, prunes=["another"])
    (found.study / "in/bob/later.csv").unlink()
    assert found.gait("run", "--prune").status == 0
    assert discovered(found) == ["anne/two"]


@pytest.fixture
def archived(site):
    site.edit("study.yaml", "sensors:", "archived: [s02/, '*shift*']\nsensors:")
    move_away(site, "s02", "s01/2025-01-07_shift.csv")
    return site


def test_archived_recordings_raise_nothing_and_later_stages_are_redone(
    archived, finished, monkeypatch
):
    assert archived.gait("run", "--prune").status == gait("check", archived.study).status == 0
    monkeypatch.setitem(STAGES, "walking_bouts", replace(STAGES["walking_bouts"], version=99))
    context = archived.update()
    assert (len(context.computed), problems(context)) == (7, "")
    assert archived.tables() == finished.tables()


def test_archived_trials_can_be_renumbered_and_redated(archived):
    cycles = "SELECT count(*), max(stride_s) FROM gait_cycles WHERE subject = 's02' "
    cycles += "GROUP BY trial ORDER BY trial"
    before = archived.query(cycles)
    with archived.trials() as trials:
        trials.loc[3:5, "trial"] = ["walk1", "walk2", "walk3"]
        trials.loc[5, "day"] = "2025-01-08"
    assert problems(archived.update()) == ""
    assert archived.query(cycles) == before
    assert archived.value("SELECT count(*) FROM predictions WHERE kind = 'held_out'") == 18
    assert len(list(archived.home.lake.glob("march/recordings/s02*/*/signal*"))) == 3


def test_a_renamed_sensor_destroys_no_archived_signal(archived, finished):
    described = {n: (archived.study / n).read_text() for n in ("study.yaml", "trials.csv")}
    archived.edit("study.yaml", "  chest:", "  pelvis:")
    archived.edit("trials.csv", "chest", "pelvis")
    assert "There is no stored copy of the signals" in published(archived)
    for name, text in described.items():
        (archived.study / name).write_text(text)
    assert published(archived) == ""
    assert archived.tables()["gait_cycles"] == finished.tables()["gait_cycles"]


def test_a_passing_failure_beside_an_archived_file_is_waited_for(site):
    site.edit("study.yaml", "sensors:", "archived: s02/*walk0.csv\nsensors:")
    move_away(site, "s02/2025-01-06_walk0.csv")
    site.shorten()
    with RunContext(site.home) as context:
        assert StudyRun.of(context, "march").plan.partitions
        move_away(site, "s02")
        assert "training is postponed" in why_untrained(context)


@pytest.mark.parametrize("lost", ["study/trials.csv", "catalog/march.json"])
def test_one_lost_file_does_not_pass_for_many_removed_trials(site, lost):
    site.edit("study.yaml", "sensors:", "discover: 'in/{subject}.csv'\narchived: s02\nsensors:")
    (site.study / "study.yaml").write_text(
        (site.study / "study.yaml").read_text().split("analyses:")[0]
    )
    move_away(site, "s02")
    (site.path / lost).unlink()
    done = site.run()
    assert (done.status, f"{site.path / lost} is gone" in done.err) == (2, True)


def test_what_cannot_be_redone_is_outdated_until_its_file_is_back(archived, monkeypatch):
    outdated = "SELECT count(*) FROM recordings WHERE status = 'outdated'"
    held_out = "SELECT count(*) FROM predictions WHERE kind = 'held_out'"
    monkeypatch.setitem(STAGES, "recordings", replace(STAGES["recordings"], version=99))
    assert not archived.update().trained  # a new reader makes no signal incompatible
    assert (archived.value(outdated), archived.value(held_out)) == (4, 18)
    with archived.trials() as trials:
        trials["start_s"] = np.where(trials.index == 4, "1", "")
    assert archived.update().trained
    assert (archived.value(outdated), archived.value(held_out)) == (4, 17)
    assert "Training leaves out 1 archived trial" in archived.report
    move_back(archived, "s02", "s01/2025-01-07_shift.csv")
    archived.update()
    assert (archived.value(outdated), archived.value(held_out)) == (0, 18)


def test_a_lost_signal_of_an_archived_recording_costs_no_features(archived, finished):
    next(archived.home.lake.glob("march/recordings/s02*/*/signal_1*")).write_bytes(b"")
    context = archived.update()
    assert "There is no stored copy of the signals" in problems(context)
    assert (archived.tables()["torso_features"], context.trained) == (
        finished.tables()["torso_features"],
        set(),
    )
    assert list(archived.home.lake.glob("march/recordings/s02*/*/signal_0*"))


def test_with_the_lake_lost_and_a_subject_away_nothing_is_trained(site):
    shutil.rmtree(site.home.lake)
    move_away(site, "s02")
    context = site.update()
    assert ("training is postponed" in problems(context), context.trained) == (True, set())
