"""Only what is stale is redone, and the result is that of a run from scratch."""

import os
import shutil
from dataclasses import replace

import pytest

from gait_platform.pipeline.digests import digest_files
from gait_platform.pipeline.stages import STAGES
from gait_platform.store import lake
from gait_platform.store.catalog import Catalog

pytestmark = pytest.mark.slow


def tallies(done):
    return done.status, done.json["partitions_computed"], done.json["models_trained"]


def assert_as_from_scratch(site):
    fresh = site.unprocessed_copy(site.path.with_name("fresh"))
    fresh.update()
    assert site.tables() == fresh.tables()


def test_the_first_run_fills_the_tables(finished):
    kinds = finished.query("SELECT kind, count(*) FROM march.predictions GROUP BY 1 ORDER BY 1")
    assert kinds == [("held_out", 18), ("scored", 1)]
    assert finished.value("SELECT count(*) FROM march.torso_features WHERE load_kg = 20") == 6 * 3
    assert finished.value("SELECT bool_and(is_simulated) FROM metrics")


def test_a_second_run_does_nothing_even_when_files_are_touched(site):
    before = site.home.warehouse.stat().st_mtime_ns
    for path in site.study.rglob("*.*"):
        os.utime(path)
    assert tallies(site.run()) == (0, 0, 0)
    assert site.home.warehouse.stat().st_mtime_ns == before


def test_changing_one_file_recomputes_one_subject_day(site):
    site.shorten()
    assert tallies(site.run()) == (0, 1, 1)
    assert_as_from_scratch(site)


def test_an_unlabelled_recording_is_scored_alone_and_only_its_subject_is_summarised(site):
    def folders():
        return {path.parts[-3:] for path in site.home.lake.glob("march/load.*/*/*")}

    before = folders()
    site.shorten("s01/2025-01-07_shift.csv")
    assert not site.update().trained
    assert {(stage, key[:14]) for stage, key, _ in folders() - before} == {
        ("load.predictions", "s01_2025-01-07"),
        ("load.findings", lake.folder_name("s01", lake.ALL_DAYS)[:14]),
    }


def test_a_fault_in_one_analysis_keeps_its_rows_and_holds_up_no_table(site, monkeypatch):
    before = site.tables()
    site.shorten("s01/2025-01-07_shift.csv")
    monkeypatch.setattr("gait_platform.methods.exposure.per_day", lambda *_: 1 / 0)
    [problem] = site.run().json["problems"]
    assert "ZeroDivisionError" in problem
    assert site.tables()["predictions"] == before["predictions"]
    assert site.tables()["gait_cycles"] != before["gait_cycles"]


def test_changing_a_label_recomputes_none_and_retrains(site):
    with site.trials() as trials:
        trials.loc[1, "load_kg"] = "22"
    assert tallies(site.run()) == (0, 0, 1)
    assert site.value("SELECT count(*) FROM march.trials WHERE load_kg = 22") == 1
    assert_as_from_scratch(site)


def test_removing_trials_removes_their_rows_and_files(site):
    site.keep_trials("trial != 'shift' and index != 4")
    assert tallies(site.run()) == (0, 1, 1)
    assert site.value("SELECT count(*) FROM frames WHERE trial = 'shift'") == 0
    assert len(list(site.home.lake.glob("march/recordings/*/*"))) == 6
    assert_as_from_scratch(site)


def test_a_label_that_no_analysis_uses_trains_nothing(site):
    with site.trials() as trials:
        trials["shoes"] = "boots"
    assert tallies(site.run()) == (0, 0, 0)
    assert site.query("SELECT DISTINCT shoes FROM march.gait_cycles") == [("boots",)]


def test_a_file_saved_anew_with_the_same_samples_trains_nothing(site):
    site.edit("s02/2025-01-06_walk1.csv", "\n", "\r\n")
    context = site.update()
    assert (len(context.computed), len(context.trained)) == (1, 0)


def test_a_scoring_setting_changes_the_alerts_and_trains_nothing(site):
    assert site.value("SELECT count(*) FROM alerts WHERE kind = 'overload' AND day = '2025-01-07'")
    site.edit("study.yaml", "overload_pct: 20", "overload_pct: 50")
    assert not site.update().trained
    assert site.value("SELECT count(*) FROM alerts") == 0


def test_the_paper_preset_keeps_its_features_out_of_the_published_table(site):
    published = site.tables()["torso_features"]
    site.edit("study.yaml", "target: load_kg", "target: load_kg, preset: paper")
    assert tallies(site.run()) == (0, 7, 1)
    assert site.tables()["torso_features"] == published
    assert len(list(site.home.lake.glob("march/torso_features_paper/*"))) == 7


def test_a_new_code_version_redoes_that_stage_and_those_below(site, monkeypatch):
    def folders(stage):
        return set(site.home.lake.glob(f"march/{stage}/*/*"))

    before, tables = {stage: folders(stage) for stage in STAGES}, site.tables()
    monkeypatch.setitem(STAGES, "frames", replace(STAGES["frames"], version=99))
    assert not site.update().trained
    assert {s for s in STAGES if folders(s) != before[s]} == {"frames", "torso_features"}
    assert site.tables() == tables


def test_removing_an_analysis_removes_its_rows_and_report(site):
    site.edit("study.yaml", "  load:", "  weight:")
    assert tallies(site.run()) == (0, 0, 1)
    assert site.query("SELECT DISTINCT analysis FROM predictions") == [("weight",)]
    assert not (site.home.reports / "march/load").exists()


@pytest.mark.parametrize("lost", ["gait.duckdb", "reports", "lake"])
def test_what_is_deleted_is_made_again_with_no_training(site, lost):
    tables, path = site.tables(), site.path / lost
    shutil.rmtree(path) if path.is_dir() else path.unlink()
    assert tallies(site.run()) == (0, 7 if lost == "lake" else 0, 0)
    assert site.tables() == tables
    assert "Load estimation" in site.report


def test_a_file_being_copied_waits_and_keeps_its_old_digest(tmp_path):
    names = {"old.csv", "new.csv"}
    (tmp_path / "old.csv").write_text("1")
    before = digest_files(tmp_path, {"old.csv"}, Catalog())
    catalog = Catalog({name: [state.stamp, state.digest] for name, state in before.items()})
    for name in names:
        (tmp_path / name).write_text("2")
    assert digest_files(tmp_path, names, catalog, settle_s=3600) == before
    after = digest_files(tmp_path, names, catalog)
    assert after["old.csv"].digest == after["new.csv"].digest != before["old.csv"].digest
