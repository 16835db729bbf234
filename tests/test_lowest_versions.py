"""The product works with the lowest version of every dependency that it allows."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from packaging.requirements import Requirement
from packaging.version import Version

from gait_platform.store import open_warehouse
from gait_platform.store.schema import tables
from tests.homes import GAIT, need

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]


def run_with_lowest(*command):
    folder = ROOT / ".venv" / "lowest"
    need(folder.is_dir(), "The lowest versions, from `make lowest`,")
    environment = os.environ | {"PYTHONPATH": f"{folder}{os.pathsep}{ROOT}", "GAIT_WORKERS": "1"}
    return subprocess.check_output(command, env=environment, text=True)


def test_those_versions_are_the_declared_bounds():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    bounds = {
        requirement.name: Version(limit.version)
        for requirement in map(Requirement, declared)
        for limit in requirement.specifier
        if limit.operator == ">="
    }
    code = "import sys, importlib.metadata as m; print(*map(m.version, sys.argv[1:]))"
    installed = run_with_lowest(sys.executable, "-c", code, *bounds).split()
    assert dict(zip(bounds, map(Version, installed), strict=True)) == bounds


def test_they_give_the_same_tables_and_every_page(finished, tmp_path):
    site = finished.unprocessed_copy(tmp_path / "home")
    for command in (
        ["run", site.study],
        ["export", "march", tmp_path / "march.xlsx"],
        ["view", "march", "s01", "2025-01-07", "--out", tmp_path / "view.html"],
    ):
        run_with_lowest(*GAIT, *command, "--home", site.path)
    with open_warehouse(site.path) as lowest, open_warehouse(finished.path) as locked:
        for name in tables():
            found, expected = (c.sql(f"FROM {name} ORDER BY ALL").df() for c in (lowest, locked))
            pd.testing.assert_frame_equal(found, expected, rtol=1e-5, atol=1e-6, obj=name)
