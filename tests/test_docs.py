"""The commands and code in the manual run, and what it says of the code is true."""

import importlib
import re
import runpy
import shlex
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from gait_platform.store.home import Home
from gait_platform.store.settings import HomeSettings, read_settings
from tests.homes import Site, gait

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, *languages):
    text = (ROOT / "docs" / page).read_text()
    found = re.findall(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    return [(language, code) for language, code in found if language in languages]


def run_shell(code):
    for line in code.splitlines():
        if not line.startswith("gait "):
            subprocess.run(line, shell=True, check=True)
            continue
        command, _, file = line.partition(" > ")
        done = gait(*shlex.split(command)[1:])
        assert done.status == 0, done.err
        if file:
            Path(file).write_text(done.out)


@pytest.mark.slow
def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {"yaml": Path("walks/study.yaml"), "csv": Path("walks/subjects.csv")}
    for language, code in blocks("tutorial.md", "sh", *files):
        run_shell(code) if language == "sh" else files[language].write_text(code)
    people = pd.read_csv("results/subject_gait.csv")
    assert (people["days"].tolist(), people["speed_m_s"].notna().all()) == ([3] * 6, True)
    speed = pd.read_excel("results.xlsx", "group_comparisons").iloc[0]
    assert speed[["group_name", "n", "reference_n"]].tolist() == ["patient", 3, 3]


@pytest.mark.slow
def test_the_guide_to_load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    [(_, shell)] = blocks("estimating-load.md", "sh")
    run_shell(shell)
    assert "Version 1 is in use, and is proven" in Path("gait_home/reports/index.html").read_text()


@pytest.mark.slow
def test_exports_with_a_clock_and_their_loads_in_their_names_run_as_drafted(finished, tmp_path):
    site = Site(tmp_path)
    site.study.mkdir()
    for trial in pd.read_csv(finished.study / "trials.csv").itertuples():
        export = pd.read_csv(finished.study / trial.chest) / 9.80665
        export.columns = ["x-axis (g)", "y-axis (g)", "z-axis (g)"]
        export.insert(0, "epoch (ms)", (1.74e12 + export.index * 1000 / 25.6).astype(int))
        load = "" if pd.isna(trial.load_kg) else f"_{trial.load_kg:g}kg"
        export.to_csv(site.study / f"{trial.subject}_{trial.trial}{load}_chest.csv", index=False)
    assert gait("init", site.study).status == 0
    assert site.run().status == 0
    assert site.value("SELECT corr(value, load_kg) FROM study.predictions") > 0.7


def test_the_page_on_querying(finished, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GAIT_HOME", str(finished.path))
    *_, (_, shell), (_, python) = blocks("measuring-gait.md", "sh", "python")
    run_shell(shell.replace("sim_load", "march"))
    assert len(pd.read_csv("exposure.csv")) == 7
    Path("example.py").write_text(python.replace("sim_load", "march"))
    assert runpy.run_path("example.py")["frames"]["eigenvalues"][0].shape == (100,)


@pytest.mark.parametrize("page", ["plugins.md", "dagster.md"])
def test_the_code_on_extending_it(page, finished, tmp_path, monkeypatch):
    monkeypatch.setenv("GAIT_HOME", str(finished.path))
    [(_, python)] = blocks(page, "python")
    (tmp_path / "example.py").write_text(python.replace("sim_load", "march"))
    names = runpy.run_path(tmp_path / "example.py")
    assert "RidgeLoad" in names or names["defs"].resolve_assets_def("stride_times")


@pytest.mark.parametrize("page", ["operations.md", "deployment.md"])
def test_the_settings_shown_are_valid(page, tmp_path):
    for _, code in blocks(page, "yaml"):
        (tmp_path / "settings.yaml").write_text(code)
        assert read_settings(Home(tmp_path)) != HomeSettings()


def test_every_setting_is_documented():
    manual = (ROOT / "docs/operations.md").read_text()
    assert [key for key in HomeSettings.model_fields if f"`{key}`" not in manual] == []


def test_the_stable_names_are_those_that_the_packages_export():
    section = (ROOT / "docs/architecture.md").read_text().split("## What stays stable")[1]
    rows = re.findall(r"^\| `(\w+)` \| (.*) \|$", section, re.MULTILINE)
    packages = [
        path.stem for path in (ROOT / "gait_platform").glob("[a-z]*") if path.suffix != ".typed"
    ]
    modules = {name: importlib.import_module(f"gait_platform.{name}") for name in packages}
    exported = {name: set(own.__all__) for name, own in modules.items() if hasattr(own, "__all__")}
    assert {package: set(re.findall(r"\w+", names)) for package, names in rows} == exported


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
