import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.long_files import write_csv, write_gt3x
from gait_platform.errors import RecordingError, StudyError
from gait_platform.study.recordings import DayPart, TrialFiles
from tests.readers.exports import ACC, CLEAN, EPOCH_S, TIME_S, gt3x_log, save, save_gt3x, table
from tests.study.folders import CONFIG, study_of

UNDATED = "subject,day,trial,chest\ns1,,wear,a\n"


def files_of(study, **changes):
    return TrialFiles(study.folder, study.config, replace(study.trials[0], **changes))


def at(moment):
    return dt.datetime.fromisoformat(moment).timestamp()


@pytest.mark.parametrize("text", [CLEAN, table("x,y,z", ACC)], ids=["timed", "untimed"])
def test_start_and_end_cut_a_trial_out(tmp_path, text):
    save(tmp_path / "a", text)
    config = CONFIG.replace("{axes", "{rate_hz: 50, axes")
    study = study_of(
        tmp_path, config, "subject,day,trial,chest,start_s,end_s\ns1,2024-03-20,w,a,3,7.5\n"
    )
    ingested = files_of(study).ingest("chest")
    assert (ingested.recording.start_s, ingested.samples) == (0, 225)
    np.testing.assert_allclose(ingested.recording.acc, ACC[150:375], atol=1e-4)
    with pytest.raises(RecordingError, match="no samples in the trial's time"):
        files_of(study, start_s=13.0, end_s=None).ingest("chest")


def test_a_recording_is_split_at_local_midnight_with_no_sample_lost(tmp_path):
    save(tmp_path / "a", table("time,x,y,z", at("2024-03-20 23:59:55+01:00") + TIME_S, ACC))
    study = study_of(tmp_path, CONFIG + "timezone: Europe/Zurich", UNDATED)
    parts = files_of(study).days()
    assert parts == [DayPart("2024-03-20", 0, 5), DayPart("2024-03-21", 5, 86_405)]
    days = [files_of(study, start_s=part.start_s, end_s=part.end_s) for part in parts]
    acc = np.concatenate([day.ingest("chest").recording.acc for day in days])
    np.testing.assert_allclose(acc, ACC, atol=1e-4)
    assert days[1].started_at("chest") == dt.datetime(2024, 3, 21)
    assert [part.day for part in files_of(study_of(tmp_path, trials=UNDATED)).days()] == [
        "2024-03-20"
    ]


@pytest.mark.parametrize(
    ("key", "start", "parts"),
    [
        ('"12:00"', "03-20 23:59:55+01:00", [("03-20", 0)]),
        ("12:00", "03-20 11:59:55+01:00", [("03-19", 0), ("03-20", 5)]),
        ('"05:40"', "03-20 05:39:55+01:00", [("03-19", 0), ("03-20", 5)]),
        ('"12:00"', "03-31 11:59:55+02:00", [("03-30", 0), ("03-31", 5)]),  # a day of 23 hours
    ],
)
def test_day_starts_at_moves_the_split(tmp_path, key, start, parts):
    save(tmp_path / "a", table("time,x,y,z", at(f"2024-{start}") + TIME_S, ACC))
    study = study_of(tmp_path, CONFIG + f"timezone: Europe/Zurich\nday_starts_at: {key}", UNDATED)
    found = files_of(study).days()
    assert [(part.day[5:], part.start_s) for part in found] == parts
    days = [files_of(study, start_s=part.start_s, end_s=part.end_s) for part in found]
    assert sum(day.ingest("chest").samples for day in days) == len(ACC)


def test_day_starts_at_must_be_a_time(tmp_path):
    with pytest.raises(
        StudyError, match=r"study\.yaml: day_starts_at: 'noon' is not a time of day"
    ):
        study_of(tmp_path, CONFIG + "day_starts_at: noon", UNDATED)


def test_a_device_that_ignores_daylight_saving_and_sleeps_for_a_day(tmp_path):
    """Its clock stays at +01:00, so on 1 April local midnight is 23:00 by that clock."""
    seconds = [*range(4), *range(3 * 86_400 - 3602, 3 * 86_400 - 3598)]
    save_gt3x(tmp_path / "a", gt3x_log(seconds, at("2024-03-30 00:00Z")), "TimeZone: 01:00:00\r\n")
    study = study_of(tmp_path, CONFIG + "timezone: Europe/Zurich", UNDATED)
    parts = files_of(study).days()
    assert [part.day for part in parts] == ["2024-03-30", "2024-04-01", "2024-04-02"]
    days = [files_of(study, start_s=part.start_s, end_s=part.end_s) for part in parts]
    assert [day.ingest("chest").samples for day in days] == [200, 100, 100]


def test_an_empty_day_needs_a_clock_with_dates(tmp_path):
    save(tmp_path / "a", CLEAN)
    with pytest.raises(RecordingError, match="Fill in `day`"):
        files_of(study_of(tmp_path, trials=UNDATED)).days()


@pytest.mark.parametrize(("late_s", "start_s", "warnings"), [(3, 3, 0), (7200, 0, 1)])
def test_sensors_keep_their_offset_unless_their_clocks_disagree(
    tmp_path, late_s, start_s, warnings
):
    save(tmp_path / "a", table("time,x,y,z", EPOCH_S + TIME_S, ACC))
    save(tmp_path / "b", table("time,x,y,z", EPOCH_S + TIME_S + late_s, ACC))
    trials = "subject,day,trial,chest,pelvis,left_foot\ns1,,w,a,b,absent\n"
    files = files_of(study_of(tmp_path, CONFIG + "  pelvis:\n  left_foot:\n", trials))
    pelvis = files.ingest("pelvis")
    assert (pelvis.recording.start_s, len(pelvis.warnings)) == (start_s, warnings)
    with pytest.raises(RecordingError, match="missing"):
        files.ingest("left_foot")


def test_long_files_lose_nothing_between_their_blocks(tmp_path):
    write_csv(tmp_path / "a", 1 / 12, with_time=True)
    write_gt3x(tmp_path / "b", 1 / 12)
    study = study_of(tmp_path, trials=UNDATED)
    text, binary = (files_of(study, files={"chest": name}).ingest("chest") for name in "ab")
    assert text.samples == binary.samples == len(text.recording) == 720_000
    assert text.warnings == binary.warnings == []
    assert np.abs(text.recording.acc - binary.recording.acc).max() < 0.025
