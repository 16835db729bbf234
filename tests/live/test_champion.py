"""Loading a champion, and scoring whole files."""

import re
from pathlib import Path

import pandas as pd
import pytest

from gait_platform.errors import GaitError
from gait_platform.live import Champion
from gait_platform.store import open_warehouse, tracking
from tests.live.walks import as_files, assert_same_scores, doubts, outing

pytestmark = pytest.mark.slow

MANUAL = Path(__file__).parents[2] / "docs" / "scoring.md"


def test_a_file_gets_the_scores_that_the_pipeline_published(load, home, moved_studies):
    [file] = (moved_studies / "load_estimation").glob("s01/*shift.csv")
    stance = file.with_name(file.name.replace("shift", "stance"))
    result = load.predict({"chest": file}, "s01", {"chest": stance})
    with open_warehouse(home.path) as warehouse:
        frames, trials, carries = (
            warehouse.sql(f"FROM {table} WHERE trial = 'shift' ORDER BY ALL").df()
            for table in ("frame_predictions", "predictions", "carries")
        )
    columns = ["start_s", "end_s", "value", "low", "high", "is_unfamiliar"]
    assert_same_scores(result.frames[columns], frames[columns], 1e-9)
    columns = ["start_s", "end_s", "value", "low", "high", "level"]
    pd.testing.assert_frame_equal(result.carries[columns], carries[columns], check_dtype=False)
    assert result.summary["value"] == pytest.approx(trials["value"].item(), abs=1e-9)


def test_a_file_with_its_own_header_needs_no_settings(load, tmp_path):
    samples = outing(load)
    usual = load.predict(as_files(load, samples, tmp_path / "usual.csv"))
    header = ["time (s)", *(f"acc_{axis} (m/s2)" for axis in "xyz")]
    samples.to_csv(tmp_path / "other.csv", header=header, index=False)
    other = load.predict({"chest": tmp_path / "other.csv"})
    assert_same_scores(other.frames, usual.frames)
    assert "read by its own header" in doubts(other)[0]


def test_a_personal_model_needs_a_subject_that_it_knows(champion_of):
    for method in ("asymmetry", "insole_weight"):
        with pytest.raises(GaitError, match=r"needs `--subject`\. Choose from: s01"):
            champion_of(method).predict({})
        with pytest.raises(GaitError, match=r"has none for 's1'\. Did you mean 's01'"):
            champion_of(method).stream(["time_s"], "s1")


def test_a_shared_model_scores_a_stranger_without_a_personal_bias(load, tmp_path):
    result = load.predict(as_files(load, outing(load), tmp_path / "walk.csv"), "stranger")
    assert not result.summary["is_personal"]
    assert "has not seen 'stranger'" in result.warnings[0]


def test_a_model_that_is_not_there_or_not_promoted_is_explained(load, home, tmp_path):
    with pytest.raises(GaitError, match="is not a home yet"):
        Champion.load(load.name, tmp_path)
    with pytest.raises(GaitError, match="Did you mean 'sim_load/load'"):
        Champion.load("sim_load.load", home)
    client = tracking.connect(home)
    client.create_registered_model("march.load")
    with pytest.raises(GaitError, match="no version of march/load has been promoted"):
        Champion.load("march/load", home)


def test_the_manuals_example_runs(load, home, tmp_path, monkeypatch, capsys):
    samples = outing(load)
    as_files(load, samples, tmp_path / "walk.csv")
    samples.to_csv(tmp_path / "samples.csv", index=False)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GAIT_HOME", str(home.path))
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", MANUAL.read_text(), re.S)), names)
    assert names["stream"].summary() == pytest.approx(names["prediction"].summary)
    assert "start_s" in capsys.readouterr().out
