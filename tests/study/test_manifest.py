import csv
import datetime as dt
import io
import unicodedata
from contextlib import suppress
from dataclasses import replace

import openpyxl
import pytest
from hypothesis import given, settings

from gait_platform.errors import StudyError
from gait_platform.study import Trial, load_study
from gait_platform.study.loading import load_study_as_far_as_possible
from tests.homes import REAL_STUDIES
from tests.readers.exports import save
from tests.readers.mutations import mutations
from tests.study.folders import CONFIG, TRIALS, study_of

CLEAN = (
    "subject,day,trial,chest,start_s,reference,load_kg,baseline\n"
    "007,2024-03-04,stand,raw/a.csv,,yes,0,yes\n"
    "José,2024-03-20,walk,raw/b.csv,1.5,no,12.5,no\n"
)
EXPECTED = [
    Trial(
        "007",
        "2024-03-04",
        "stand",
        {"chest": "raw/a.csv"},
        is_reference=True,
        labels={"load_kg": "0", "baseline": "yes"},
    ),
    Trial(
        "José",
        "2024-03-20",
        "walk",
        {"chest": "raw/b.csv"},
        1.5,
        labels={"load_kg": "12.5", "baseline": "no"},
    ),
]
EUROPEAN = CLEAN.replace(",", ";").replace(".5", ",5")
SAVED = {
    "clean": CLEAN,
    "excel": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "code page": EUROPEAN.encode("cp1252"),
    "macos accents": unicodedata.normalize("NFD", CLEAN),
    "sep line": "sep=;\n" + EUROPEAN,
    "title and empty rows": "Trials of each subject,,\n\n" + CLEAN + ",,,,\n\n",
    "separator ends lines": CLEAN.replace("\n", ",\n"),
    "semicolon ends lines": CLEAN.replace("\n", ";\n"),
    "header in words": CLEAN.replace("subject,day", "Subject, DAY ").replace(
        "start_s", "Start (s)"
    ),
    "dates with points": CLEAN.replace("2024-03-04", "4.3.2024").replace("2024-03-20", "20.3.24"),
    "month first": CLEAN.replace("2024-03-04", "3/4/2024").replace("2024-03-20", "3/20/2024"),
    "month names": CLEAN.replace("2024-03-04", "04-Mar-24").replace(
        "2024-03-20", '"March 20, 2024"'
    ),
    "true and false": CLEAN.replace("yes", "TRUE").replace("no", "False"),
    "backslashes": CLEAN.replace("/", "\\"),
    "row numbers": "".join(f"{n or ''},{line}" for n, line in enumerate(CLEAN.splitlines(True))),
}


def trials_of(study):
    return [replace(trial, origin="") for trial in study.trials]


@pytest.mark.parametrize("name", SAVED)
def test_a_saved_table_gives_the_same_trials(tmp_path, name):
    study = study_of(tmp_path, trials=SAVED[name])
    assert trials_of(study) == EXPECTED
    assert study.label_types == {"load_kg": "number", "baseline": "flag"}


def test_workbooks_with_typed_cells(tmp_path):
    trials, subjects = openpyxl.Workbook(), openpyxl.Workbook()
    trials.active.append(CLEAN.split("\n")[0].split(","))
    trials.active.append([7, dt.date(2024, 3, 4), "stand", "raw/a.csv", None, True, 0, True])
    trials.active.append(
        ["José", dt.date(2024, 3, 20), "walk", "raw/b.csv", 1.5, False, 12.5, False]
    )
    trials.active["A2"].number_format = "000"
    trials.save(tmp_path / "trials.xlsx")
    for row in (["Subject", "Body mass (kg)"], ["007", 70.5]):
        subjects.active.append(row)
    subjects.save(tmp_path / "Subjects.xlsx")
    study = study_of(tmp_path, trials=None)
    assert trials_of(study) == EXPECTED
    assert study.labels_of(study.trials[0])["body_mass_kg"] == "70.5"
    assert study.warnings == [
        "Subjects.xlsx has no row for José. Add them, spelled as in the trials."
    ]


@pytest.mark.parametrize("name", ['O\'Neil "Jr"', "a/../b|c", "<b>x</b>", "被験者, 1"])
def test_any_name_stays_text(tmp_path, name):
    text = io.StringIO()
    csv.writer(text).writerows([["subject", "day", "trial", "chest"], [name, "", name, "a.csv"]])
    assert study_of(tmp_path, trials=text.getvalue()).trials[0].key == (name, "", name)


def test_a_path_takes_the_letter_case_on_disk(tmp_path):
    save(tmp_path / "Raw" / "A.CSV", "")
    study = study_of(tmp_path, trials=TRIALS.replace("a.csv", "raw\\a.csv"))
    assert (tmp_path / study.trials[0].files["chest"]).is_file()


def test_an_ambiguous_day_is_refused_until_its_order_is_given(tmp_path):
    trials = TRIALS.replace("2024-03-20", "03/04/2021")
    with pytest.raises(StudyError, match=r"row 2: the day '03/04/2021' is ambiguous.*date_order"):
        study_of(tmp_path, trials=trials)
    assert (
        study_of(tmp_path, CONFIG + "date_order: day_first", trials).trials[0].day == "2021-04-03"
    )


@pytest.mark.parametrize(
    ("trials", "message"),
    [
        (TRIALS.replace("chest", "chset"), "`chest` is missing. Is it 'chset'"),
        (TRIALS.replace("subject", "who"), "no header with a `subject` column"),
        (TRIALS.replace("walk", "walk, fast"), "row 2: 'a.csv' is in a column with no name"),
        (TRIALS.replace("walk", '"walk'), "row 2: a quotation mark is not closed"),
        (TRIALS.replace("day", "day,Day"), "'day' appears twice"),
        (TRIALS.replace("s1", "Иванов").encode("cp1251"), "code page.*UTF-8"),
        (CLEAN.replace("baseline", "pelvis"), "`pelvis` names a sensor that study.yaml lacks"),
        (CLEAN.replace("load_kg", "end_s"), "row 2: `end_s` must be later"),
        (None, "gait init"),
    ],
    ids=range(9),
)
def test_a_mistake_names_the_place_and_the_fix(tmp_path, trials, message):
    with pytest.raises(StudyError, match=f"trials.csv.*{message}"):
        study_of(tmp_path, trials=trials)


def test_all_mistakes_are_listed_and_the_valid_rows_kept(tmp_path):
    save(tmp_path / "study.yaml", CONFIG)
    save(tmp_path / "trials.csv", TRIALS + "s1,2024-03-20,walk,b\n\n,2024-03-20,a,b\ns2,soon,a,b\n")
    save(tmp_path / "subjects.csv", "subject,body_mass_kg\ns1,1800\n")
    problems = []
    study = load_study_as_far_as_possible(tmp_path, problems)
    places = [problem.removeprefix(f"{tmp_path}/").split(":")[0] for problem in problems]
    assert places == [*(f"trials.csv, row {n}" for n in (3, 5, 6)), "subjects.csv, row 2"]
    assert len(study.trials) == 1


def test_discover_adds_the_trials_that_have_no_row(tmp_path):
    config = CONFIG + "  left_foot:\ndiscover: in/{subject}/{day}/{trial}_{sensor}.csv\n"
    for name in (
        "s1/2024-03-20/a_b_chest",
        "s1/2024-03-20/a_b_left_foot",
        "s2/20240321/c_chest",
        "s2/20240321/c_wrist",
        "s2/today/c_chest",
    ):
        save(tmp_path / f"in/{name}.csv", "")
    trials = "subject,day,trial,load_kg\ns1,2024-03-20,a_b,20\n"
    study = study_of(tmp_path, config, trials)
    assert [(*t.key, list(t.files), t.labels) for t in study.trials] == [
        ("s1", "2024-03-20", "a_b", ["chest", "left_foot"], {"load_kg": "20"}),
        ("s2", "2024-03-21", "c", ["chest"], {}),
    ]
    assert [w.split()[0] for w in study.warnings] == [
        "in/s2/20240321/c_wrist.csv",
        "in/s2/today/c_chest.csv",
    ]


def test_the_real_studies_load_as_they_stand(real_data):
    for study in (load_study(real_data / "studies" / name) for name in REAL_STUDIES):
        assert study.trials
        assert all((study.folder / f).is_file() for t in study.trials for f in t.files.values())


@settings(max_examples=100)
@given(mutations(CLEAN.encode()) | mutations(EUROPEAN.encode()))
def test_any_table_gives_trials_or_a_study_error(tmp_path_factory, content):
    with suppress(StudyError):
        study = study_of(tmp_path_factory.getbasetemp() / "any_table", trials=content)
        assert all(trial.subject and trial.name for trial in study.trials)
