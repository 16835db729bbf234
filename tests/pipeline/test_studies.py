"""Refusals, mistakes, odd names, several days and several studies."""

import shutil

import numpy as np
import pandas as pd
import pytest

from tests.homes import gait

pytestmark = pytest.mark.slow


def test_bad_recordings_are_refused_and_the_rest_is_processed(site):
    with site.trials() as trials:
        trials.loc[0, ["trial", "chest"]] = ["new", "s01/mistyped.csv"]
    (site.study / "s02/2025-01-06_walk1.csv").write_bytes(b"")
    (site.study / "s03/2025-01-06_walk2.csv").write_bytes(np.random.default_rng(0).bytes(5000))
    for trained in (1, 0):  # and told again for as long as they last
        done = site.run()
        assert (done.status, done.json["models_trained"]) == (1, trained)
        assert [problem.split("/")[-2] for problem in done.json["problems"]] == [
            "s01",
            "s02",
            "s03",
        ]
    refused = site.query("SELECT problem FROM recordings WHERE status = 'refused' ORDER BY subject")
    assert "missing" in refused[0][0]
    assert "empty" in refused[1][0]
    assert site.value("SELECT count(*) FROM predictions WHERE kind = 'held_out'") == 15
    assert "s02/2025-01-06_walk1.csv was refused" in site.report


def test_days_that_lack_different_columns_are_published_together(site):
    """A refusal beside a walk with no known forward leaves pandas a column of no clear type."""
    site.edit("study.yaml", "    axes: {up: +x, forward: +z}\n", "")
    pd.read_csv(site.study / "s01/2025-01-07_shift.csv").head(20).to_csv(
        site.study / "short.csv", index=False
    )
    with site.trials() as trials:
        trials.loc[19] = ["s07", "2025-01-06", "short", "short.csv", ""]
        trials.loc[20] = ["s07", "2025-01-06", "lost", "lost.csv", ""]
    site.update()
    assert site.query("SELECT count(*), count(forward_axis) FROM recordings") == [(21, 19)]


def test_a_study_of_nothing_but_refusals_still_reports(site):
    for folder in site.study.glob("s0*"):
        shutil.rmtree(folder)
    done = site.gait("run", "--prune", "--json")
    assert (done.status, len(done.json["problems"])) == (1, 20)
    assert "could not be trained" in done.json["problems"][-1]
    assert site.value("SELECT count(*) FROM predictions") == 0


def test_mistakes_are_named_and_nothing_is_done(site):
    tables = site.tables()
    site.edit("study.yaml", "target:", "traget:")
    done = site.run()
    assert (done.status, done.out) == (2, "")
    assert "analyses.load" in done.err
    assert "Did you mean 'target'?" in done.err
    assert site.tables() == tables


def test_a_broken_study_stops_no_other(site, tmp_path):
    other = site.unprocessed_copy(tmp_path / "other")
    other.edit("study.yaml", "name: march", "name: second")
    assert site.gait("run", other.study).status == 0
    site.edit("trials.csv", "2025-01-07", "someday")
    other.shorten()
    done = site.gait("run", "--json")
    assert (done.status, done.json["partitions_computed"]) == (1, 1)
    assert "someday" in done.json["problems"][0]
    assert site.value("SELECT count(*) FROM march.trials") == 19


def test_a_name_is_taken_until_its_folder_is_gone(site, tmp_path):
    twin = site.unprocessed_copy(tmp_path / "twin")
    done = site.gait("run", twin.study)
    assert done.status == 2
    assert "'march' is taken" in done.err
    shutil.rmtree(site.study)
    assert site.gait("run", twin.study, "--json").json["partitions_computed"] == 0


def test_forgetting_a_study_leaves_its_folder(site):
    assert site.gait("forget", "march").status == 0
    assert not any(site.tables().values())
    assert site.home.studies == {}
    assert (site.study / "trials.csv").exists()
    assert site.gait("forget", "march").status == 2
    assert site.registry.champion() is None
    site.update()
    assert site.registry.champion().number == 2


def test_a_study_emptied_of_trials_has_no_rows(site):
    site.keep_trials("subject == 'nobody'")
    [problem] = site.run().json["problems"]
    assert "could not be trained" in problem
    assert [name for name, rows in site.tables().items() if rows] == ["metrics"]
    assert "s01" not in site.report


def test_an_analysis_trains_on_another_study_and_follows_its_changes(site, tmp_path):
    other = site.unprocessed_copy(tmp_path / "other")
    other.edit("study.yaml", "name: march", "name: second")
    other.edit("study.yaml", "target: load_kg", "target: load_kg, studies: [third]")
    other.keep_trials("subject == 's01'")
    with other.trials() as trials:
        trials["subject"] = "guest"
    done = site.gait("run", other.study, "--json")
    assert "no study 'third' is registered" in done.json["problems"][0]
    other.edit("study.yaml", "third", "march")
    assert site.gait("run", other.study, "--json").json["models_trained"] == 1
    assert site.value("SELECT count(*) FROM second.predictions WHERE kind = 'held_out'") == 3
    assert site.value("SELECT count(*) FROM march.predictions") == 19
    site.shorten()
    assert site.gait("run", "--json").json["models_trained"] == 2


def test_odd_names_stay_text_everywhere(site):
    names = ["../../up", "a|b...c", "O'Neil\"; --", "<script>alert(1)</script>", "=1+1", "李 [x]*"]
    with site.trials() as trials:
        trials["subject"] = trials["subject"].map({f"s0{n + 1}": s for n, s in enumerate(names)})
        trials['it\'s "odd"'] = "@SUM(A1)"
    done = site.run()
    assert (done.status, done.json["partitions_computed"]) == (0, 7)
    assert {row[0] for row in site.query("FROM march.predictions SELECT subject")} == set(names)
    assert "<script>" not in site.report
    assert "&lt;script&gt;" in site.report
    assert [path.name for path in site.path.parent.iterdir()] == ["home"]
    query = 'SELECT subject, "it\'s ""odd""", -1.5 FROM march.trials WHERE subject = \'=1+1\''
    assert site.gait("sql", query, "--csv").out.splitlines()[1] == "'=1+1,'@SUM(A1),-1.5"


def test_an_undated_recording_is_split_at_local_midnight(site):
    samples = pd.read_csv(site.study / "s01/2025-01-07_shift.csv")
    start = pd.Timestamp("2025-03-01 22:55", tz="UTC").timestamp()
    samples.insert(0, "epoch (ms)", np.round(1000 * (start + samples.index / 25.6)).astype(int))
    samples.to_csv(site.study / "night.csv", index=False)
    site.edit("study.yaml", "simulated:", "timezone: Europe/Zurich\nsimulated:")
    with site.trials() as trials:
        trials.loc[19] = ["s07", "", "night", "night.csv", ""]
        trials.loc[20] = ["s08", "", "clockless", "s01/2025-01-06_walk0.csv", ""]
    done = site.run()
    [problem] = done.json["problems"]
    assert "Fill in `day`" in problem
    days = site.query(
        "SELECT day::VARCHAR, round(duration_s), left(started_at::VARCHAR, 16) FROM recordings "
        "WHERE trial = 'night' ORDER BY 1"
    )
    assert days == [
        ("2025-03-01", 300, "2025-03-01 23:55"),
        ("2025-03-02", 450, "2025-03-02 00:00"),
    ]
    assert site.value("SELECT count(*) FROM daily_exposure WHERE subject = 's07'") == 2
    assert site.query("SELECT day, status FROM recordings WHERE subject = 's08'") == [
        (None, "refused")
    ]
    assert site.run().json["partitions_computed"] == 0


def test_a_dated_recording_of_several_days_is_warned_of(site):
    samples = pd.read_csv(site.study / "s01/2025-01-07_shift.csv")
    samples.insert(0, "time (s)", samples.index / 25.6 + 2 * 86_400 * (samples.index > 9000))
    samples.to_csv(site.study / "s01/2025-01-07_shift.csv", index=False)
    done = gait("check", site.study)
    assert done.status == 0
    assert "shift.csv: it runs for over a day" in done.err


def test_a_load_picked_up_and_put_down_shows_in_the_frames(finished):
    """The shift is unloaded for 250 s, loaded with 40 kg for 250 s, and unloaded again."""
    thirds = finished.query(
        "SELECT avg(value) FROM frame_predictions WHERE trial = 'shift' AND kind = 'scored' "
        "AND floor(start_s / 250) = floor(end_s / 250) "
        "GROUP BY floor(start_s / 250) ORDER BY min(start_s)"
    )
    [before], [during], [after] = thirds
    assert max(before, after) < 12 < 28 < during
    [(walked, loaded, bouts)] = finished.query(
        "SELECT minutes_walked, minutes_loaded, loaded_bouts FROM daily_exposure "
        "WHERE day = '2025-01-07'"
    )
    assert (round(walked), bouts) == (12, 1)
    assert abs(loaded - 250 / 60) < 1.2
