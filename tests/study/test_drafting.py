import csv
import shutil

import pytest

from gait_platform.errors import StudyError
from gait_platform.study import load_study
from gait_platform.study.drafting import draft_study
from gait_platform.study.naming import Names, guess_names
from gait_platform.study.recordings import TrialFiles
from tests.readers.exports import ACC, CLEAN, TIME_S, save, save_gt3x, table


def draft(folder, *names, content=CLEAN):
    for name in names:
        save(folder / name, content)
    return draft_study(folder), load_study(folder)


@pytest.mark.parametrize(
    ("file", "sensor", "names"),
    [
        ("raw/007/2024-03-20/walk 1.csv.gz", None, ("007", "2024-03-20", "walk_1")),
        ("20240320_P03_12.5kg_Chest.gt3x", "chest", ("P03", "2024-03-20", "12.5kg")),
        ("heavy/sub-01/sub-01_LeftAnkle.txt", "left_shank", ("sub-01", "", "heavy")),
        ("anna/anna_hill.csv", None, ("anna", "", "hill")),
        ("lumbar/ben.cwa", "pelvis", ("ben", "", "recording")),
    ],
)
def test_names_come_from_the_path(file, sensor, names):
    assert guess_names(file, sensor) == Names(*names)


def test_a_draft_runs_as_it_stands(tmp_path):
    folder = tmp_path / "Spring March"
    save_gt3x(folder / "s02/hill.dat", more="Limb: Waist\r\n")
    save(folder / "notes.txt", "It rained.")
    names = [f"s01/2024-03-01/walk_{place}.csv" for place in ("sternum", "L_ankle", "head")]
    drafted, study = draft(folder, *names)
    assert drafted.files == [folder / "study.yaml", folder / "trials.csv"]
    assert (drafted.trials, drafted.sensors) == (2, ["chest", "pelvis", "left_shank"])
    assert [note.split()[0] for note in drafted.notes if "skipped" in note] == [
        "notes.txt",
        names[2],
    ]
    assert (study.name, study.label_names) == ("spring_march", ["load_kg"])
    assert study.config.analyses == {}
    first, second = (TrialFiles(folder, study.config, trial) for trial in study.trials)
    assert (first.trial.key, first.ingest("left_shank").samples) == (
        ("s01", "2024-03-01", "walk"),
        600,
    )
    assert [part.day for part in second.days()] == ["2024-03-20"]


def test_back_beside_front_is_a_trial_and_no_sensor(tmp_path):
    drafted, study = draft(tmp_path, "p1/front.csv", "p1/back.csv", "p1/back.txt")
    assert drafted.sensors == ["chest"]
    assert [trial.name for trial in study.trials] == ["back", "back_2", "front"]


def test_no_cell_starts_a_formula_and_every_file_is_still_found(tmp_path):
    names = ["=1+1.csv", "-a/@b.csv", '+x, "y".csv', " José.csv"]
    _, study = draft(tmp_path, *names)
    with (tmp_path / "trials.csv").open(encoding="utf-8-sig") as file:
        assert not any(c.startswith(tuple("=+-@ ")) for row in csv.reader(file) for c in row)
    assert sorted(trial.files["chest"] for trial in study.trials) == sorted(names)


@pytest.mark.parametrize(
    ("content", "note"),
    [(table("x,y,z", ACC), "Set `rate_hz`"), (table("", TIME_S, ACC, ACC), "No header explains")],
    ids=["rate", "columns"],
)
def test_what_the_files_do_not_say_is_asked_for(tmp_path, content, note):
    drafted, study = draft(tmp_path, "s1_walk.csv", content=content)
    assert len(study.trials) == 1
    assert any(note in line for line in drafted.notes)


def test_files_with_several_sensors(real_data, tmp_path):
    for name in ("moticon_txt/walk_fast.txt", "apdm_csv/pendulum_4_sensors.csv"):
        shutil.copy(real_data / "devices" / name, tmp_path)
    drafted, study = draft(tmp_path)
    assert drafted.sensors == ["chest", "left_insole", "right_insole"]
    samples = [
        TrialFiles(tmp_path, study.config, t).ingest(s).samples
        for t in study.trials
        for s in t.files
    ]
    assert samples == [1024, 939, 1005]


@pytest.mark.parametrize("name", ["study.yaml", "trials.csv", "Trials.xlsx"])
def test_nothing_is_overwritten(tmp_path, name):
    save(tmp_path / name, "mine")
    with pytest.raises(StudyError, match="is there already"):
        draft(tmp_path, "s1.csv")
    assert {p.name: p.read_text() for p in tmp_path.iterdir()} == {name: "mine", "s1.csv": CLEAN}


def test_a_folder_with_no_recordings_says_why(tmp_path):
    with pytest.raises(StudyError, match=r"no recording was found.*\na.csv was skipped: .*empty"):
        draft(tmp_path, "a.csv", content="")
