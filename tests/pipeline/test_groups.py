"""The table of people, the comparison of groups, reliability, and the export."""

import csv
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest
from scipy import stats

from gait_platform.simulation.folder import Design, Plan, write_study
from gait_platform.simulation.sensing import Activity
from tests.homes import Site, gait

ODD_GROUP, ODD_NAME = "=1+1 <b>é\x01", "007"


def write_clinic(folder):
    """Seven people on two days. The first has three trials on a day, and the last has no group."""
    walk = [Activity("walking", 20)]
    plans = [Plan(subject, day, "walk", walk) for subject in range(7) for day in (0, 1)]
    plans += [Plan(0, 0, name, walk) for name in ("again", "third")]
    write_study(Design("clinic", "A clinic", 50, {"pelvis": ("acc",)}, {}, plans), folder, 0)
    trials = pd.read_csv(folder / "trials.csv", dtype=str).replace({"subject": {"s02": ODD_NAME}})
    trials.to_csv(folder / "trials.csv", index=False)
    people = pd.DataFrame({"subject": trials["subject"].unique(), "height_m": 1.7, "site": "a"})
    people["group"] = ["control"] * 3 + [ODD_GROUP] * 3 + [""]
    people.assign(age=range(60, 67)).to_csv(folder / "subjects.csv", index=False)


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    write_clinic((site := Site(tmp_path_factory.mktemp("clinic"))).study)
    site.update()
    return site


@pytest.fixture
def clinic(first_run, tmp_path):
    return first_run.copy(tmp_path / "home")


def test_the_person_is_the_unit(first_run):
    by_trial = "SELECT subject, count(*), avg(speed_m_s) FROM trial_gait GROUP BY 1 ORDER BY 1"
    people = "SELECT subject, trials, speed_m_s FROM subject_gait WHERE basis = 'trials' ORDER BY 1"
    assert first_run.query(people) == [
        (subject, n, pytest.approx(speed)) for subject, n, speed in first_run.query(by_trial)
    ]
    speeds = dict(
        first_run.query('SELECT "group", list(speed_m_s) FROM clinic.subject_gait GROUP BY 1')
    )
    p = stats.ttest_ind(speeds[ODD_GROUP], speeds["control"], equal_var=False).pvalue
    assert first_run.query(
        "SELECT label, group_name, n, reference_n, p FROM group_comparisons "
        "WHERE outcome = 'speed_m_s'"
    ) == [("group", ODD_GROUP, 3, 3, pytest.approx(p))]
    assert first_run.query(
        "SELECT group_name, n, icc IS NULL FROM reliability WHERE outcome = 'speed_m_s'"
    ) == [("all", 7, False), ("control", 3, False), (ODD_GROUP, 3, False)]


def test_every_view_of_people_has_their_labels(first_run):
    columns = "FROM duckdb_columns() WHERE schema_name = 'clinic'"
    with_people, with_group = (
        {name for [name] in first_run.query(f"SELECT table_name {columns} AND column_name = '{c}'")}
        for c in ("subject", "group")
    )
    assert with_people - with_group == {"labels", "subject_labels"}
    assert (
        first_run.value("SELECT count(*) FROM clinic.daily_gait WHERE \"group\" = 'control'") == 6
    )


def test_the_two_kinds_of_variability_have_their_own_names(first_run):
    def same(table, name):
        old = "stride_time_cv_pct"
        query = f"SELECT count({name}) > 0 AND bool_and({name} IS NOT DISTINCT FROM {old})"
        return first_run.value(f"{query} FROM {table}")

    assert same("daily_gait", "between_bout_stride_time_cv_pct")
    assert not same("daily_gait", "within_bout_stride_time_cv_pct")
    assert same("bout_gait", "within_bout_stride_time_cv_pct")
    assert same("trial_gait", "within_bout_stride_time_cv_pct")


def test_with_a_valid_day_only_valid_days_count(clinic):
    clinic.edit("study.yaml", "sensors:", "valid_day: {minutes_worn: 0.9}\nsensors:")
    clinic.update()
    [steps] = clinic.query("SELECT steps FROM daily_gait WHERE is_valid")
    assert clinic.query("SELECT steps FROM subject_gait WHERE days = 1") == [steps]
    others = "SELECT DISTINCT basis, speed_m_s, reason FROM subject_gait WHERE days = 0"
    assert clinic.query(others) == [("valid days", None, "The person has no valid day.")]
    assert clinic.value("SELECT count(reason) = count(*) FROM group_comparisons")


def test_a_group_column_in_the_trials_counts_and_recomputes_no_day(clinic):
    with clinic.trials() as trials:
        trials["arm"] = trials["subject"].isin(["s01", "s03", "s05"]).map({True: "x", False: "y"})
    assert not clinic.update().computed
    assert clinic.value("SELECT list(DISTINCT label ORDER BY label) FROM group_comparisons") == [
        *("arm", "group")
    ]
    assert clinic.value("SELECT count(*) FROM clinic.subjects WHERE arm = 'x'") == 3
    clinic.edit("study.yaml", "sensors:", "compare: [Site]\nsensors:")
    clinic.update()
    assert clinic.query("SELECT DISTINCT label, p, reason FROM group_comparisons") == [
        ("site", None, "Everybody with a value for this label is in the group 'a'.")
    ]


@pytest.mark.parametrize(
    ("label", "said"),
    [("gruop", "Did you mean 'group'"), ("age", "has 7 values"), ("visit", "(007 has '2025")],
)
def test_a_label_that_defines_no_groups_is_named(clinic, label, said):
    with clinic.trials() as trials:
        trials["visit"] = trials["day"]
    clinic.edit("study.yaml", "sensors:", f"compare: {label}\nsensors:")
    done = gait("check", clinic.study)
    assert (done.status != 0, said in done.out + done.err) == (True, True)


def test_equal_numbers_are_one_group_and_likely_typing_mistakes_are_named(clinic):
    people = pd.read_csv(clinic.study / "subjects.csv", dtype=str)
    people = people.assign(dose=["1", "1.0", "1", "2", "2.0", "2", ""], site=[*"aaAbbbb"])
    people.to_csv(clinic.study / "subjects.csv", index=False)
    with clinic.trials() as trials:
        trials["arm"] = trials["subject"].isin(["s01", "s03", "s05"]).map({True: "x", False: "y"})
        trials.loc[1, "arm"] = ""
    done = clinic.gait("run")
    assert "'A', 'a' of `site` differ only in letter case" in done.err
    assert "row 3: `arm` is empty here" in done.err
    groups = "SELECT DISTINCT group_name, reference_group, n, reference_n FROM group_comparisons"
    assert clinic.query(f"{groups} WHERE label = 'dose' AND outcome = 'speed_m_s'") == [
        ("2", "1", 3, 3)
    ]


def test_an_export_says_when_the_results_are_stale(clinic, tmp_path):
    assert clinic.gait("export", "clinic", tmp_path / "out").err == ""
    clinic.edit("subjects.csv", "control", "healthy")
    assert "may be out of date" in clinic.gait("export", "clinic", tmp_path / "out").err


def test_an_export_removes_only_its_own_figures(first_run, tmp_path):
    (figures := tmp_path / "out_figures").mkdir()
    mine = ["groups_final.svg", "reliability_fig2.svg", "reliability_speed_m_s_edited.svg"]
    for name in (*mine, "groups_9_old_label_speed_m_s.svg"):
        (figures / name).write_text("earlier")
    assert first_run.gait("export", "clinic", tmp_path / "out.xlsx").status == 0
    assert sorted(p.name for p in figures.iterdir() if p.read_text() == "earlier") == mine


def test_an_export_to_a_folder(first_run, tmp_path):
    for _ in range(2):
        assert first_run.gait("export", "clinic", tmp_path / "out").status == 0
    tables = {}
    for path in (tmp_path / "out").glob("*.csv"):
        with path.open(newline="", encoding="utf-8") as file:
            tables[path.stem] = list(csv.DictReader(file))
    assert [len(tables[f"{unit}_gait"]) for unit in ("subject", "daily", "trial")] == [7, 14, 16]
    assert {row["group"] for row in tables["subject_gait"]} == {"control", f"'{ODD_GROUP}", ""}
    assert (tables["trial_gait"][0]["subject"], tables["trial_gait"][0]["day"]) == (
        *(ODD_NAME, "2025-01-06"),
    )
    described = {
        (row["table"], row["column"]) for row in tables.pop("codebook") if row["description"]
    }
    assert described >= {
        (name, column) for name, rows in tables.items() for r in rows for column in r
    }
    methods = (tmp_path / "out/methods.txt").read_text()
    assert all(words in methods for words in ("simulated", "7 subjects", "Welch", "Gait Posture"))
    assert "leg sensor" not in methods
    figure = ElementTree.parse(tmp_path / "out/figures/groups_1_group_speed_m_s.svg").getroot()
    assert len(figure.findall("{*}circle")) == 6
    assert {"Simulated data", "control"} <= {*figure.itertext()}


def test_in_a_workbook_text_stays_text(first_run, tmp_path):
    assert first_run.gait("export", "clinic", tmp_path / "out.xlsx").status == 0
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {*"sndb"}
    people = pd.read_excel(tmp_path / "out.xlsx", "subject_gait", dtype={"subject": str})
    speeds = dict(first_run.query("SELECT subject, speed_m_s FROM subject_gait"))
    assert dict(people[["subject", "speed_m_s"]].to_numpy()) == pytest.approx(speeds)
    assert people["group"].str.startswith("=1+1 <b>é").sum() == 3
    assert list((tmp_path / "out_figures").glob("reliability_*.svg"))


@pytest.mark.parametrize("name", ["study", "study/subjects.csv", "mine.xlsx"])
def test_an_export_never_replaces_other_files(clinic, name):
    openpyxl.Workbook().save(clinic.path / "mine.xlsx")
    before = {path: path.stat().st_mtime_ns for path in clinic.path.rglob("*.[cx][sl]*")}
    assert clinic.gait("export", "clinic", clinic.path / name).status == 2
    assert {path: path.stat().st_mtime_ns for path in clinic.path.rglob("*.[cx][sl]*")} == before


def test_the_first_page_shows_a_refusal_and_the_methods_count_it(clinic, tmp_path):
    (clinic.study / "s03/2025-01-06_walk.csv").write_text("nothing")
    with (clinic.study / "study.yaml").open("a") as file:
        file.write("exclude:\n  - {subject: s04, reason: withdrew}\n")
        file.write("exclude:\n  - {subject: s05, day: 2025-01-06, reason: fell}\n")
    clinic.update()
    assert "1 recording refused" in (clinic.home.reports / "index.html").read_text()
    clinic.gait("export", "clinic", tmp_path / "out")
    methods = (tmp_path / "out/methods.txt").read_text()
    assert "withdrew (2 trials); fell (1 trial)" in methods
    assert "1 could not be read" in methods
    assert "no gait outcomes (the person has no usable recording)" in methods
    assert clinic.query("SELECT trials, steps FROM subject_gait WHERE subject = 's04'") == [
        (0, None)
    ]
