"""`gait status`."""

import datetime as dt
import os
import subprocess
import sys

import pytest

from tests.homes import GAIT, free_port

SHIFT = "s01/2025-01-07_shift.csv"


def status(site):
    done = site.gait("status", "--json")
    assert done.status == bool(done.json["attention"]) == site.gait("status").status
    return " ".join(done.json["attention"]), done.json["studies"]["march"]


def test_a_healthy_home_also_when_copied(site):
    attention, study = status(site)
    assert (attention, study["stale"], study["overdue"]) == ("", [], None)
    assert dt.datetime.fromisoformat(study["last_success"]) <= dt.datetime.now(dt.UTC)
    model = study["models"]["load"]
    assert (model["version"], model["age_days"], model["evidence"]) == (
        *(1, 0, "proven on simulated data"),
    )
    lake = sum(path.stat().st_size for path in site.home.lake.rglob("*") if path.is_file())
    assert site.gait("status", "--json").json["disk_bytes"]["lake"] == lake


def test_it_loads_neither_dagster_nor_mlflow(finished):
    command = [sys.executable, "-X", "importtime", *GAIT[1:], "status", "--home", finished.path]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert imported & {"duckdb", "dagster", "mlflow"} == {"duckdb"}


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda site: site.shorten(SHIFT), f"1 file new or changed ({SHIFT})"),
        (lambda site: site.edit("study.yaml", "pct: 20", "pct: 25"), "settings, trials or labels"),
        (lambda site: site.home.warehouse.unlink(), "warehouse or its lake is missing"),
    ],
)
def test_a_change_is_stale_until_the_next_run(site, change, said):
    change(site)
    assert said in status(site)[0]
    site.update()
    assert status(site)[0] == ""


def test_a_missing_and_a_refused_recording(site):
    (site.study / SHIFT).unlink()
    attention, study = status(site)
    assert (SHIFT in attention, study["missing"], study["refused"]) == (True, [SHIFT], [])
    (site.study / SHIFT).write_text("nothing")
    site.update()
    attention, study = status(site)
    assert (SHIFT in attention, study["missing"], study["refused"]) == (True, [], [SHIFT])


def test_a_study_that_cannot_be_read_has_unknown_files(site):
    site.edit("study.yaml", "sensors:", "snesors:")
    attention, study = status(site)
    assert ("Did you mean 'sensors'" in attention, study["missing"]) == (True, None)


def test_people_whose_recordings_have_stopped(site):
    days = (dt.date.today() - dt.date(2025, 1, 7)).days
    site.edit("study.yaml", "sensors:", f"expected_every_days: {days}\nsensors:")
    rows = "".join(f"s0{n},{'yes' * (n > 2)}\n" for n in range(1, 7))
    (site.study / "subjects.csv").write_text(f"subject,finished\n{rows}new,\n")
    attention, study = status(site)
    assert study["overdue"] == {"new": None, "s02": "2025-01-06"}
    assert "s02 (last 2025-01-06)" in attention


def test_unsent_notifications(site):
    site.home.settings_file.write_text(f"webhook_url: http://127.0.0.1:{free_port()}")
    attention, study = status(site)
    assert study["unsent_notifications"] == site.value("SELECT count(*) FROM alerts") > 0
    assert "webhook" in attention


@pytest.mark.parametrize("options", [[], ["--csv"]])
def test_output_that_is_redirected_in_a_legacy_encoding_loses_nothing(finished, options):
    command = [*GAIT, "sql", "SELECT 'Łukasz 李'", *options, "--home", finished.path]
    output = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert "Łukasz 李" in output.decode()
