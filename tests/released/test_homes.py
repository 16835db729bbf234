"""A home that any release wrote opens whole, and its models keep predicting."""

import shutil
import zipfile
from pathlib import Path

import pytest

from gait_platform.pipeline.context import RunContext
from gait_platform.pipeline.runner import update
from gait_platform.pipeline.study_run import StudyRun
from gait_platform.store import open_warehouse
from tests.homes import Site, run_with_plugin
from tests.methods.running import METHODS
from tests.released import archives
from tests.released.archives import FORMATS, rows_of, stored_rows, unpacked

pytestmark = pytest.mark.slow

every_format = pytest.mark.parametrize("format_version", FORMATS)


@every_format
def test_every_row_is_there_before_any_run_and_without_the_recordings(format_version, tmp_path):
    old = unpacked(format_version, tmp_path)
    relations, before = stored_rows(old)
    empty = [table for (schema, table), rows in before.items() if schema == "main" and not rows]
    assert empty == {1: [], 2: ["exclusions", "turns"]}[format_version]
    shutil.rmtree(old.path / "studies")
    with open_warehouse(old.path) as connection:
        assert rows_of(connection, relations) == before


@every_format
def test_every_version_gives_its_old_predictions_and_can_be_made_champion(format_version, tmp_path):
    old = unpacked(format_version, tmp_path)
    shutil.rmtree(old.home.lake)
    assert len(list(old.path.glob("expected/*/*/*"))) == {1: 8, 2: 9}[format_version]
    assert archives.check_every_version(old.path) == set(METHODS)


def test_the_example_plugin_as_it_was_released_still_runs_with_its_models(tmp_path):
    old = unpacked(2, tmp_path, "plugin_home")
    with zipfile.ZipFile(next(old.path.rglob("gait_shank_swing-*.whl"))) as wheel:
        wheel.extractall(tmp_path / "plugin")
    run_with_plugin(tmp_path / "plugin", __name__, "_score_and_run", old.path)
    assert old.value("SELECT count(*) FROM swing_features") > 40
    assert old.value("SELECT count(DISTINCT analysis) FROM predictions") == 2


def _score_and_run(path):
    assert archives.check_every_version(path) == {"swing_regression", "swing_classification"}
    assert Site(Path(path)).gait("run").status == 0


def test_format_2_keeps_its_held_out_predictions_until_it_is_trained_again(tmp_path):
    old = unpacked(2, tmp_path)
    held_out = "SELECT analysis, subject, trial, value FROM sim_load.predictions WHERE kind = "
    before = old.query(f"{held_out} 'held_out' AND analysis <> 'invented' ORDER BY ALL")
    shutil.rmtree(old.path / "studies/sim_load/s04")  # their stored signals stand in
    with RunContext(old.home) as context:  # as the sensor's job does, which trains nothing
        update(StudyRun.of(context, "sim_load"), "tables")
    assert StudyRun.of(context, "sim_load").failures == {}
    after = old.query(f"{held_out} 'held_out' AND analysis <> 'invented' ORDER BY ALL")
    archives.assert_same_rows(after, before)
    assert old.value("SELECT count(steps) FROM sim_load.trial_gait") == 14


def test_a_run_brings_every_study_of_format_2_up_to_date(tmp_path, after_a_run):
    steps = "SELECT study, sum(steps) FROM daily_gait GROUP BY study"
    before, rerun = dict(unpacked(2, tmp_path).query(steps)), after_a_run(2)
    assert dict(rerun.query(steps)) == pytest.approx(before, rel=0.1)
    assert rerun.value("SELECT count(*) FROM trial_gait") == rerun.value(
        "SELECT count(*) FROM trials"
    )
    assert rerun.query("FROM signal_faults") == []
