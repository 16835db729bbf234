"""A small simulated study inside a home, and ways to run it, edit it and compare results."""

import contextlib
import io
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from dataclasses import dataclass
from itertools import permutations
from pathlib import Path

import pandas as pd
import pytest

from gait_platform import cli
from gait_platform.pipeline import bring_up_to_date
from gait_platform.reports import charts
from gait_platform.reports.blocks import Chart
from gait_platform.simulation.folder import Design, Plan, write_study
from gait_platform.simulation.sensing import Activity
from gait_platform.simulation.walker import Change
from gait_platform.store import open_warehouse, tracking
from gait_platform.store.home import Home
from gait_platform.store.registry import Registry
from gait_platform.store.schema import tables

GAIT = [sys.executable, "-m", "gait_platform"]
LABORATORY_STUDIES = (
    *("daily_sports", "foot_mocap", "force_insoles"),
    *("lower_back_lab", "stroke_treadmill", "waist_phone"),
)
REAL_STUDIES = (*LABORATORY_STUDIES, "retest", "rehabilitation")
SUBJECTS, LOADS_KG = 6, (0, 20, 40)


def write_marches(folder):
    """Six people with three loads each on one day, and an unlabelled shift on the next."""

    def walk(load_kg):
        # No real load does this, but it is plain in six people.
        return Activity("walking", 125, Change(step_imbalance=load_kg / 80, simpler=load_kg / 40))

    plans = [
        Plan(subject, 0, f"walk{number}", [walk(load_kg)], {"load_kg": load_kg})
        for subject in range(SUBJECTS)
        for number, load_kg in enumerate(LOADS_KG)
    ]
    plans.append(Plan(0, 1, "shift", [walk(0), walk(0), walk(40), walk(40), walk(0), walk(0)]))
    analyses = {"load": {"method": "load_estimation", "target": "load_kg", "overload_pct": 20}}
    write_study(Design("march", "Marches", 25.6, {"chest": ("acc",)}, analyses, plans), folder, 0)


def leave_out_charts(patch):
    """Drawing takes a fifth of a run, and a test of the pipeline looks at no picture."""
    patch.setattr(charts, "_render", lambda draw: Chart("", b""))


@dataclass(frozen=True)
class Done:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def gait(*arguments):
    """The command in this process, which saves seconds of imports."""
    out, err = io.StringIO(), io.StringIO()
    with (
        pytest.MonkeyPatch.context() as patch,
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as stop,
    ):
        patch.setattr(sys, "argv", ["gait", *map(str, arguments)])
        cli.main()
    return Done(stop.value.code or 0, out.getvalue(), err.getvalue())


@dataclass(frozen=True)
class Site:
    """The study lies in the home, so that a copy of the one is a copy of both."""

    path: Path

    @property
    def home(self):
        return Home(self.path)

    @property
    def study(self):
        return self.path / "study"

    @property
    def registry(self):
        return Registry(self.home, tracking.connect(self.home), "march", "load")

    @property
    def report(self):
        return (self.path / "reports/march/load/index.html").read_text()

    def gait(self, *arguments):
        return gait(*arguments, "--home", self.path)

    def run(self):
        return self.gait("run", self.study, "--json")

    def run_and_exit(self, largest_file):
        """For a process of its own, which leads whatever it starts."""
        import resource  # which Windows lacks

        os.setsid()
        leave_out_charts(pytest.MonkeyPatch())
        signal.signal(signal.SIGINT, signal.default_int_handler)  # as on a terminal
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, resource.RLIM_INFINITY))
        done = self.run()
        self.path.with_name("stderr.txt").write_text(done.err[-2000:])
        sys.exit(done.status)

    def update(self):
        return bring_up_to_date(self.path, [self.study], workers=1)

    def copy(self, path):
        return Site(shutil.copytree(self.path, path))

    def unprocessed_copy(self, path):
        shutil.copytree(self.study, path / "study")
        return Site(path)

    def query(self, sql):
        with open_warehouse(self.path) as connection:
            return connection.execute(sql).fetchall()

    def value(self, sql):
        [[value]] = self.query(sql)
        return value

    def tables(self):
        """Every row, without the version numbers, which count a home's trainings."""
        texts = "SELECT COLUMNS(lambda c: c <> 'model_version')::VARCHAR"
        with open_warehouse(self.path) as connection:
            return {
                name: connection.execute(f"{texts} FROM {name} ORDER BY ALL").fetchall()
                for name in tables()
            }

    @contextlib.contextmanager
    def trials(self):
        """trials.csv, to edit in place."""
        table = pd.read_csv(self.study / "trials.csv", dtype=str, keep_default_na=False)
        yield table
        table.to_csv(self.study / "trials.csv", index=False)

    def keep_trials(self, condition):
        table = pd.read_csv(self.study / "trials.csv", dtype=str, keep_default_na=False)
        table.query(condition).to_csv(self.study / "trials.csv", index=False)

    def edit(self, name, old, new):
        text = (self.study / name).read_text()
        assert old in text
        (self.study / name).write_text(text.replace(old, new))

    def shorten(self, name="s02/2025-01-06_walk1.csv"):
        lines = (self.study / name).read_text().splitlines(keepends=True)
        (self.study / name).write_text("".join(lines[:1] + lines[41:]))

    def shuffle_labels(self):
        """Each person gets another order of the loads, so the labels mean nothing."""
        with self.trials() as trials:
            labelled = trials.index[trials["load_kg"] != ""]
            trials.loc[labelled, "load_kg"] = [str(x) for o in permutations(LOADS_KG) for x in o]


_READ_ALL = """
import duckdb, json, sys
connection = duckdb.connect(sys.argv[1], read_only=True)
names = "SELECT DISTINCT schema_name || '.' || table_name FROM duckdb_columns() WHERE NOT internal"
rows = {
    name: connection.execute(f"FROM {name} ORDER BY ALL").fetchall()
    for [name] in connection.execute(names).fetchall()
}
print(duckdb.__version__, json.dumps(rows, sort_keys=True, default=str))
"""


def assert_an_old_client_reads_all(site):
    """Every table and view, with a real DuckDB 1.x."""
    folder = Path(__file__).parents[1] / ".venv" / "old_client"
    need(folder.is_dir(), "DuckDB 1.x, from `make old-client`,")
    old, new = (
        subprocess.check_output(
            [sys.executable, "-c", _READ_ALL, site.home.warehouse], env=os.environ | own, text=True
        ).split(" ", 1)
        for own in ({"PYTHONPATH": str(folder)}, {})
    )
    assert old[0].startswith("1.")
    assert len(json.loads(old[1])) > 40
    assert old[1] == new[1]


def install_plugin(package, folder):
    """Into a folder of its own, so that only `run_with_plugin` sees it."""
    options = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--target", folder]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, package], check=True)


def run_with_plugin(folder, module, function, *arguments):
    """Calls a function in a new process that has the plugin, and returns what it printed."""
    code = f"import sys, {module} as module; module.{function}(*sys.argv[1:])"
    paths = f"{folder}{os.pathsep}{Path(__file__).parents[1]}"
    environment = os.environ | {"PYTHONPATH": paths, "GAIT_WORKERS": "1"}
    return subprocess.check_output([sys.executable, "-c", code, *arguments], env=environment)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(condition, patience_s=300):
    """The limit only ends a test that would hang."""
    deadline = time.monotonic() + patience_s
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.2)
    return found


def need(found, what):
    """Skips where something from outside the repository is absent. CI must have it all."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is absent")
    return found
