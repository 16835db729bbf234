"""Files that were once misread or refused, checked against their stored expected results."""

import csv
import datetime as dt
import re
import shutil

import numpy as np
import pytest

from gait_platform.errors import RecordingError
from gait_platform.readers.inspection import inspect_file
from gait_platform.segments import find_walking_bouts
from gait_platform.study import load_study
from gait_platform.study.drafting import draft_study
from gait_platform.study.recordings import TrialFiles
from tests.readers.exports import ingest

EMGWORKS = {"time": {"column": 1}, "acc": {"columns": [2, 3, 4]}, "gyr": {"columns": [5, 6, 7]}}
# By case: the sensor and settings, and a part of each warning that it must give.
READ = {
    "sensorlog_gps_clock": ({},),
    "loadsol_two_feet": ({"sensor": "left_insole"},),
    "loadsol_zones_and_imu": ({"sensor": "left_insole"},),
    "polar_epoch_2000": ({},),
    "actilife_held_idle": ({}, "3,600 rows that repeat"),
    "actilife_zeros_hide_comma": ({}, "3,000 rows of zeros"),
    "gt3x_duplicate_records": ({},),
    "sensor_logger_ios_uncalibrated": ({},),
    "sensor_logger_zip_without_gravity": ({},),
    "sensor_logger_zip_empty_member": ({},),
    "phyphox_zip_acceleration": ({}, "gyroscope states no unit"),
    "gyroscope_alone_on_trunk": ({}, "cannot find walking"),
    "linear_taken_for_gravity": ({}, "holds no gravity", "up is a guess"),
    "gravity_removed_overruled": ({"acc": {"gravity": "removed"}}, "up is a guess"),
    "witmotion_one_device": ({},),
    "witmotion_two_devices": (
        {
            "stream": "WT901(00:00:00:00:00:01)",
            "acc": {"columns": [3, 4, 5]},
            "gyr": {"columns": [6, 7, 8]},
        },
    ),
    "noraxon": ({"sensor": "pelvis"},),
    "vicon_nexus": ({"stream": "TS-00002"},),
    "delsys_emgworks": ({"stream": "Trigno IM sensor 2"},),
    "delsys_unit_after_parentheses": (EMGWORKS,),
    "delsys_discover_with_emg": (
        {"time": {"column": 3}, "acc": {"columns": [4, 6, 8], "unit": "g"}},
    ),
    "empatica_e4": ({},),
    "activpal_offset_counts": (
        {"rate_hz": 20, "acc": {"unit": "g", "scale": 1 / 63, "offset": 127}},
    ),
    "spreadsheet_serial_dates": ({},),
    "micros_wrap": ({},),
    "blocks_out_of_order": ({},),
    "shared_stamps_dropped": ({},),
    "comma_header_space_rows": ({},),
    "gyro_radians_as_degrees": ({"sensor": "left_foot"}, "looks like rad/s"),
}
REFUSED = {
    "actilife_epoch_table": "counts per epoch.*Export the raw samples",
    "zip_of_several_recordings": r"2 sensors or recordings \('first', 'second'\)",
    "witmotion_two_devices": "2 sensors or recordings",
    "vicon_nexus": "'TS-00001', 'TS-00002'",
    "three_equal_axes": "three axes of `acc` hold the same values",
}
DRAFTED = [
    "sensorlog_counts_as_newtons",
    "sensor_logger_folder_android",
    "sensor_logger_folder_ios",
]


@pytest.fixture(scope="module")
def made(real_data):
    return real_data / "faults" / "made"


@pytest.fixture(scope="module")
def cases(made):
    return {row["case"]: row for row in rows_of(made / "cases.tsv")}


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))


def assert_is_right(recording, start, case):
    right = dict(part.split("=") for part in case["right result"].split("; ") if "=" in part)
    if right:
        assert_has(
            recording, right["rate_hz"], right["duration_s"], right["median_acc"], right["gyro"]
        )
        wanted = None if right["start"] == "none" else dt.datetime.fromisoformat(right["start"])
        assert (start and dt.datetime.fromisoformat(start)) == wanted


def assert_has(recording, rate_hz, duration_s, median_acc, gyro):
    assert recording.rate_hz == pytest.approx(float(rate_hz), rel=0.005)
    assert recording.duration_s == pytest.approx(float(duration_s), abs=0.05)
    assert (recording.gyr is not None) == (gyro == "yes")
    assert (recording.acc is None) == (median_acc == "none")
    if recording.acc is not None:
        median = np.median(np.linalg.norm(recording.acc, axis=1))
        assert median == pytest.approx(float(median_acc), abs=0.06)


def test_no_case_is_left_out(cases):
    assert cases.keys() == {*READ, *REFUSED, *DRAFTED, "clock_set_in_another_zone"}


@pytest.mark.parametrize("name", READ)
def test_it_is_read_correctly_and_inspect_gives_its_warnings(made, cases, name):
    (settings, *expected), path = READ[name], made / cases[name]["file"]
    ingested, inspected = ingest(path, axes=None, **settings), inspect_file(path)
    assert_is_right(ingested.recording, inspected.streams[0].start, cases[name])
    assert len(ingested.warnings) == len(expected), ingested.warnings
    for phrase, warning in zip(expected, ingested.warnings, strict=True):
        assert phrase in warning
        assert warning in inspected.warnings
    assert len(list(ingested.recording.runs())) == 1 + (name == "actilife_held_idle")
    assert ingested.recording.has_gravity == ("toolbox_linear" not in path.name)


@pytest.mark.parametrize("name", REFUSED)
def test_it_is_refused_for_the_true_cause(made, cases, name):
    with pytest.raises(RecordingError, match=REFUSED[name]):
        ingest(made / cases[name]["file"])


@pytest.mark.parametrize("name", DRAFTED)
def test_a_drafted_study_has_the_one_trial(made, cases, tmp_path, name):
    draft_study(folder := shutil.copytree(made / cases[name]["file"], tmp_path / "study"))
    study = load_study(folder)
    [trial] = study.trials
    assert (trial.subject, trial.name, list(trial.files)) == ("s01", "walk", ["chest"])
    files = TrialFiles(folder, study.config, trial)
    assert_is_right(
        files.ingest("chest").recording, f"{files.started_at('chest')}+00:00", cases[name]
    )


def test_a_clock_that_was_set_in_another_zone(made, cases, tmp_path):
    folder = shutil.copytree(made / "other_zone", tmp_path / "study", copy_function=shutil.copyfile)
    with (folder / "study.yaml").open("a") as file:
        file.write("    time: {timezone: America/New_York}\n")
    study = load_study(folder)
    files = TrialFiles(folder, study.config, study.trials[0])
    start = str(files.started_at("chest"))
    assert_is_right(files.ingest("chest").recording, start, cases["clock_set_in_another_zone"])
    assert ([part.day for part in files.days()], files.utc_offset_s("chest")) == (
        ["2024-02-02"],
        -18_000,
    )


@pytest.mark.parametrize(("name", "zones"), [("loadsol_two_feet.txt", 1), ("loadsol_zones.txt", 3)])
def test_an_insole_has_its_own_foots_force_once(made, name, zones):
    force = ingest(made / name, "left_insole").recording.force
    assert (force.shape[1], force.sum(axis=1).min()) == (zones, 0)
    assert np.median(force.sum(axis=1)) == pytest.approx(445, abs=5)


@pytest.mark.parametrize("name", ["loadsol_two_feet.txt", "nexus.csv", "discover.csv", "ACC.csv"])
def test_a_vendors_layout_survives_a_spreadsheet(made, tmp_path, name):
    rows = [re.split("[,\t]", line) for line in (made / name).read_text().splitlines()]
    quoted = (";".join(f'"{cell.strip()}"' for cell in row) for row in rows)
    (tmp_path / name).write_text("sep=;\n" + "\n\n".join(quoted) + "\n")
    assert inspect_file(tmp_path / name).streams == inspect_file(made / name).streams


def test_a_sample_that_an_insole_lost_is_not_a_lifted_foot(real_data):
    standing = ingest(real_data / "faults/real/loadsol/both_feet.txt", "right_insole", axes=None)
    assert standing.bridged_samples > 100
    assert standing.recording.force.sum(axis=1).min() > 200


def test_with_its_true_unit_the_gyroscope_finds_the_walk(made):
    foot = ingest(made / "foot_radians.csv", "left_foot", axes=None, gyr={"unit": "rad/s"})
    assert len(find_walking_bouts({"left_foot": foot.recording})) == 1
    assert "looks like" not in str(foot.warnings)


def test_real_exports_give_their_independently_parsed_values(real_data, subtests):
    rows = rows_of(real_data / "faults/real/expected.tsv")
    assert len(rows) >= 5
    for row in rows:
        with subtests.test(row["file"]):
            side = "right" if "right" in row["file"] else "left"
            sensor = f"{side}_insole" if "loadsol" in row["file"] else "chest"
            ingested = ingest(real_data / "faults/real" / row["file"], sensor, axes=None)
            values = (
                row[name] for name in ("rate_hz", "duration_s", "median_acc_m_s2", "gyroscope")
            )
            assert_has(ingested.recording, *values)
            assert ingested.warnings == []
