"""A person who withdraws leaves no trace, in any byte of the home."""

import io
import shutil
import sys

import dagster as dg
import duckdb
import pytest

from gait_platform.orchestration import build_definitions
from gait_platform.orchestration.instance import open_instance
from gait_platform.pipeline.study_run import StudyRun
from tests.homes import Site
from tests.traces import NAME, give_the_name, traces, withdraw

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def template(finished, tmp_path_factory):
    """With a version from before the person came, a study that also trains on theirs, a failed
    run and a log that name them, and a table of a user's own."""
    folder = tmp_path_factory.mktemp("erasure")
    site = finished.copy(folder / "home")
    own = Site(folder)  # the study lies outside the home, which is then searched whole
    site.study.rename(own.study)
    give_the_name(own)
    other = finished.unprocessed_copy(folder / "other")
    other.edit("study.yaml", "name: march", "name: second")
    other.edit("study.yaml", "target: load_kg", "target: load_kg, studies: [march]")
    other.keep_trials("subject == 's01'")
    assert site.gait("run", own.study, other.study).status == 0
    withdraw(own)
    (own.study / "subjects.csv").write_text(f"subject\n{NAME}\n{NAME}\n")  # a mistake names them
    with open_instance(site.home) as instance:
        job = build_definitions(site.path).resolve_job_def("march_retrain")
        assert not job.execute_in_process(instance=instance, raise_on_error=False).success
    shutil.copy(finished.study / "subjects.csv", own.study)
    site.home.logs.mkdir(exist_ok=True)
    (site.home.logs / "daemon.log").write_text(NAME)
    shutil.copy(site.home.warehouse, site.path / "gait.duckdb.unreadable")
    with duckdb.connect(site.home.warehouse) as connection:
        connection.execute(f"CREATE TABLE mine AS SELECT unnest(['{NAME}', 's01']) AS Subject")
    return site


@pytest.fixture
def home(template, tmp_path):
    return template.copy(tmp_path / "home")


@pytest.mark.parametrize("before", [[], ["run"], ["forget", "march"]])
def test_no_trace_is_left(home, before):
    if before:
        assert home.gait(*before).status == 0
    found = {path.parts[0] for path in traces(home.path)}
    assert found >= {"gait.duckdb", "mlflow", "dagster", "logs"}
    done = home.gait("forget", "march", "--subject", NAME, "--yes")
    assert done.status == 0, done.err
    assert "2 model versions trained on them: march.load 2, second.load 1" in done.out
    assert traces(home.path) == []
    assert home.query("FROM mine") == [("s01",)]
    if not before:
        assert home.value("SELECT count(DISTINCT subject) FROM march.gait_cycles") == 6
        done = home.gait("run", "--json")
        assert (done.status, done.json["partitions_computed"]) == (0, 0), done.err
        assert home.value("SELECT count(*) FROM march.predictions") == 19
        assert home.registry.champion().number == 1
        assert traces(home.path) == []
        with open_instance(home.home) as instance:
            key = dg.AssetKey(["march", "frames"])
            assert len(instance.get_materialized_partitions(key)) == 7


@pytest.mark.parametrize(("answer", "status"), [("", 2), ("y\n", 0)])
def test_it_asks_first(home, monkeypatch, answer, status):
    monkeypatch.setattr(sys, "stdin", io.StringIO(answer))
    done = home.gait("forget", "march", "--subject", NAME)
    assert (done.status, "1 subject-day in the lake" in done.out) == (status, True)
    assert bool(home.query(f"FROM trials WHERE subject = '{NAME}'")) == bool(status)


def test_it_refuses_while_the_study_lists_them_and_says_what_to_edit(site):
    site.edit("study.yaml", "sensors:", "discover: 'in/{subject}/{day}/{trial}.csv'\nsensors:")
    (site.study / "in/s02/2025-02-01").mkdir(parents=True)
    (site.study / "in/s02/2025-02-01/walk.csv").touch()
    done = site.gait("forget", "march", "--subject", "s02", "--yes")
    assert done.status == 2
    for edit in (
        "their 3 rows",
        "trials.csv, row 5",
        "in/s02/2025-02-01/walk.csv",
        "subjects.csv",
    ):
        assert edit in done.err


def test_results_kept_for_a_vanished_folder_go_too(site, tmp_path):
    site.edit("study.yaml", "sensors:", "discover: 'in/{subject}/{day}/{trial}.csv'\nsensors:")
    (site.study / f"in/{NAME}/2025-02-01").mkdir(parents=True)
    shutil.copy(site.study / "s01/2025-01-07_shift.csv", site.study / f"in/{NAME}/2025-02-01/a.csv")
    site.update()
    shutil.rmtree(site.study / "in")
    assert "0 model versions" in site.gait("forget", "march", "--subject", NAME, "--yes").out
    context = site.update()
    assert (traces(site.path), context.trained, StudyRun.of(context, "march").plan.absent) == (
        [],
        set(),
        [],
    )
    assert site.value("SELECT count(*) FROM predictions") == 19


@pytest.mark.parametrize("case", ["plain", "no record", "new start", "study forgotten"])
def test_a_renamed_person_is_erased_under_both_names(finished, tmp_path, monkeypatch, case):
    """A home of format 2 has no record of who had which recording."""
    site, own = finished.copy(tmp_path / "home"), Site(tmp_path)
    site.study.rename(own.study)
    give_the_name(own)
    assert site.gait("run", own.study).status == 0
    if case == "no record":
        (site.home.catalog / "march.renames.json").unlink()
    if case == "study forgotten":
        assert site.gait("forget", "march", "--yes").status == 0
    with own.trials() as trials:
        trials["subject"] = trials["subject"].replace(NAME, "q4")
        if case == "new start":
            trials["start_s"] = trials["subject"].map({"q4": 1})
    assert site.gait("run", own.study).status == 0
    monkeypatch.setattr(sys, "stdin", io.StringIO("no"))
    assert "belong to 'q4'" in site.gait("forget", "march", "--subject", NAME).err
    own.keep_trials("subject != 'q4'")
    done = site.gait("forget", "march", "--subject", "q4", "--yes")
    assert "2 model versions trained on them: march.load 2, march.load 3" in done.out
    assert traces(site.path) == []
