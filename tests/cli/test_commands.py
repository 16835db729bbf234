import re
import subprocess
import sys

import pandas as pd
import pytest

from tests.homes import GAIT, gait


def test_help_lists_the_commands_and_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *GAIT[1:], "--help"], capture_output=True, text=True
    )
    for command in ("demo", "run", "up", "sql", "init", "check", "inspect", "predict", "stream"):
        assert f"\n  {command} " in done.stdout
    assert not any(name in done.stderr for name in ("numpy", "dagster", "mlflow", "pydantic"))


@pytest.mark.slow
def test_a_run_prints_its_summary_and_no_warning_or_log(site):
    site.shorten()
    done = subprocess.run([*GAIT, "--home", site.path, "run"], capture_output=True, text=True)
    assert done.returncode == 0
    assert "): Version 2 is in use, and is proven on simulated data." in done.stdout
    assert "Computed 1 subject-day, and trained 1 model." in done.stdout
    assert [re.split(r",| \(", line)[0] for line in done.stderr.splitlines()] == [
        "march: subject-days",
        "march: training load",
        "march: scoring load",
        "march: findings of load",
        "march: reporting load",
        "march: overview",
    ]


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (["run"], "is not a home yet"),
        (["run", "nowhere"], "no such file"),
        (["sql", "SELECT 1"], "is not a home yet"),
        (["inspect", "nothing.csv"], "no such file"),
        (["simulate", "load_estimaton", "out"], "Did you mean 'load_estimation'?"),
        (["check", "."], "gait init"),
        (["walk"], "No such command"),
    ],
)
def test_a_usage_mistake_is_told_and_nothing_is_written(tmp_path, monkeypatch, arguments, told):
    monkeypatch.chdir(tmp_path)
    done = gait(*arguments)
    assert done.status == 2
    assert told in done.err
    assert not list(tmp_path.iterdir())


def test_sql_as_csv(finished):
    query = (
        "SELECT day, NULL AS x, 'a,\"b' AS x, [1, 2] AS list FROM trials ORDER BY day DESC LIMIT 1"
    )
    assert (
        finished.gait("sql", query, "--csv").out == 'day,x,x,list\n2025-01-07,,"a,""b","[1, 2]"\n'
    )


def test_sql_shows_a_table_and_names_a_mistake(finished):
    assert "19" in finished.gait("sql", "SELECT count(*) FROM march.trials").out
    done = finished.gait("sql", "SELECT * FROM trails", "--csv")
    assert (done.status, done.out) == (2, "")
    assert 'Did you mean "trials"' in done.err


def test_check_lists_every_problem_at_once(site):
    assert gait("check", site.study).status == 0
    (site.study / "s01/2025-01-06_walk0.csv").write_text("")
    assert gait("check", site.study).status == 1
    site.edit("trials.csv", "2025-01-07", "someday")
    site.edit("study.yaml", "target: load_kg", "target: lod_kg")
    done = gait("check", site.study)
    assert done.status == 2
    assert all(told in done.err for told in ("walk0.csv", "someday", "Did you mean 'load_kg'?"))


def test_inspect(real_data, tmp_path):
    file = next((real_data / "devices").rglob("*.cwa"))
    [stream, *_] = gait("inspect", file, "--json").json["streams"]
    assert stream.keys() >= {"name", "rate_hz", "samples", "start", "mean_acc_norm"}
    assert f"{stream['samples']:,}" in gait("inspect", file).out
    (tmp_path / "empty.csv").touch()
    done = gait("inspect", tmp_path / "empty.csv", "--json")
    assert (done.status, done.json["streams"]) == (1, [])


def test_check_gives_a_warning_that_many_files_share_once(finished, tmp_path):
    site = finished.unprocessed_copy(tmp_path / "home")
    (site.study / "study.yaml").write_text("name: march\nsensors: {chest: {rate_hz: 25.6}}")
    site.keep_trials("subject < 's03'")
    for file in site.study.glob("s0[12]/*.csv"):
        (100 * pd.read_csv(file)).to_csv(file, index=False)
    [warning] = (line for line in gait("check", site.study).err.splitlines() if "as mg" in line)
    assert "and 6 other files" in warning
