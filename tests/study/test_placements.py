"""The names of sensors' places, wherever a user can give one."""

import numpy as np
import pytest

from gait_platform.errors import StudyError
from gait_platform.features import SegmentedTrial
from gait_platform.live.columns import find_channels
from gait_platform.live.files import read_files
from gait_platform.pipeline.check import check_study
from gait_platform.segments import cut_frames, find_walking_bouts
from gait_platform.signals.sensors import placement_of
from tests.readers.exports import save
from tests.segments import walks
from tests.study.folders import study_of

CONFIG = "name: march\nsensors:\n  lower_back: {rate_hz: 25, acc: {unit: m/s2}}\n"


def save_walk(path, sensor):
    acc = walks.simulated([sensor], ("walking", 20), rate_hz=25)[0][sensor].acc
    np.savetxt(path, acc, "%.3f", ",", header="acc_x,acc_y,acc_z", comments="")


@pytest.mark.parametrize("column", ["lower_back", "Lower Back", "pelvis"])
def test_a_study_stores_the_lower_back_as_the_pelvis(tmp_path, column):
    config = CONFIG + "exclude: {subject: s1, sensor: lower_back, reason: loose}\n"
    study = study_of(tmp_path, config, f"subject,day,trial,{column}\ns1,2024-03-20,walk,a.csv\n")
    assert list(study.config.sensors) == ["pelvis"]
    assert (study.trials[0].files, study.trials[0].labels) == ({"pelvis": "a.csv"}, {})
    assert study.config.is_excluded(study.trials[0])


def test_a_file_named_for_the_lower_back_is_discovered(tmp_path):
    save(tmp_path / "s1/walk_lower_back.csv", "1,2,3")
    study = study_of(tmp_path, CONFIG + "discover: '{subject}/{trial}_{sensor}.csv'\n", None)
    assert [(t.name, t.files) for t in study.trials] == [
        ("walk", {"pelvis": "s1/walk_lower_back.csv"})
    ]


def test_two_names_for_one_place_are_refused(tmp_path):
    with pytest.raises(StudyError, match="'lower_back' is another name for 'pelvis'"):
        study_of(tmp_path, CONFIG + "  pelvis: {}\n")


def test_recordings_in_memory_may_name_the_lower_back():
    recordings = walks.simulated(["lower_back"], ("walking", 62), rate_hz=25)[0]
    assert list(SegmentedTrial(recordings).recordings) == ["pelvis"]
    assert find_walking_bouts(recordings)["sensor"].tolist() == ["pelvis"]
    assert cut_frames(recordings)["kind"].tolist() == ["torso"]


def test_live_scoring_takes_the_lower_back(tmp_path):
    config = study_of(tmp_path, CONFIG, "subject,day,trial,pelvis\ns1,2024-03-20,w,a.csv\n").config
    columns = ["time_s", *(f"lower_back.acc_{axis}" for axis in "xyz")]
    assert find_channels(columns, config, [])["pelvis"]["acc"].names == columns[1:]
    save_walk(tmp_path / "a.csv", "pelvis")
    assert list(read_files(config, {"lower_back": tmp_path / "a.csv"}).recordings) == ["pelvis"]


def test_a_placement_says_where_it_is_and_what_it_measures():
    insole, wrist = placement_of("left_insole"), placement_of("wrist")
    assert (insole.side, insole.segment, insole.is_lower_leg) == ("left", "foot", True)
    assert (wrist.side, wrist.is_lower_leg, wrist.measures) == (None, False, {"steps"})
    with pytest.raises(ValueError, match=r"unknown sensor 'wirst'\. Did you mean 'wrist'"):
        placement_of("wirst")


@pytest.mark.parametrize(
    "analysis",
    [
        "{method: load_estimation, target: load_kg}",
        "{method: load_placement, target: side}",
        "{method: asymmetry}",
    ],
)
def test_the_check_names_a_method_that_cannot_use_a_wrist(tmp_path, analysis):
    config = CONFIG.replace("lower_back", "wrist") + f"analyses:\n  it: {analysis}\n"
    study_of(tmp_path, config, "subject,day,trial,wrist,load_kg,side\ns1,2024-03-20,w,a.csv,5,l\n")
    save_walk(tmp_path / "a.csv", "wrist")
    found = check_study(tmp_path)
    assert not found.mistakes + found.refusals
    assert [text for text in found.warnings if text.startswith("it cannot be trained: it needs")]
