"""Records a release for the tests beside this file: two small homes, and the public surface.

    python -m tests.released.record /gait_home tests/released

Run it with the release's own `gait_platform`. MLflow and Dagster record the home's path, so choose
one that says nothing of the machine. The second home is made with the example plugin installed.
"""

import json
import os
import re
import shutil
import sys
import tarfile
import tempfile
from dataclasses import replace
from pathlib import Path

import pandas as pd

from gait_platform.live import Champion
from gait_platform.methods import method_named
from gait_platform.simulation.folder import Design, Options, Plan, write_study
from gait_platform.simulation.sensing import Activity
from gait_platform.simulation.walker import Change, backpack
from gait_platform.store import open_warehouse, tracking
from gait_platform.store.home import FORMAT_VERSION, Home
from gait_platform.store.registry import Registry
from tests.homes import Site, install_plugin, run_with_plugin
from tests.released.surface import json_keys, surface

# Subjects, the longest activity in seconds, the trials to keep, and settings.
_SIZES = {
    "load_placement": (1, 12, lambda p: p.day < 6 and p.name in ("none", "right_hand"), {}),
    "carry_mode": (2, 9, lambda p: re.match("none|right_hand_.*_1", p.name), {"trees": 5}),
    "asymmetry": (1, 50, lambda p: (p.day < 3 and p.name == "normal1") or p.day == 16, {}),
    "insole_activity": (2, 8, lambda p: p.name in ("walking1", "running1"), {}),
    "insole_weight": (1, 15, lambda p: p.name in ("load_0", "load_7.2") or p.day == 1, {}),
}


def designs():
    def walk(load_kg, duration_s=64):
        change = Change(step_imbalance=load_kg / 80, simpler=load_kg / 40)
        return [Activity("walking", duration_s, change)]

    plans = [
        Plan(
            subject,
            0,
            f"walk{load_kg}",
            walk(load_kg),
            {"load_kg": load_kg, "invented_kg": 20 * (subject % 2)},
        )
        for subject in range(6)
        for load_kg in (0, 40)
    ]
    plans += [Plan(0, 1, "shift", walk(40, 125)), Plan(0, 2, "short", walk(40, 20))]
    settings = {"method": "load_estimation", "factors": 4}
    analyses = {name: settings | {"target": f"{name}_kg"} for name in ("load", "invented")}
    analyses["paper"] = analyses["load"] | {"preset": "paper"}
    yield Design("sim_load", "Marches", 25.6, {"chest": ("acc",)}, analyses, plans)
    for method, (subjects, longest_s, is_kept, settings) in _SIZES.items():
        design = method_named(method).simulated_design(Options(1, 0, subjects))
        plans = [
            replace(
                plan,
                activities=[
                    replace(a, duration_s=min(a.duration_s, longest_s)) for a in plan.activities
                ],
            )
            for plan in filter(is_kept, design.plans)
        ]
        analyses = {name: own | settings for name, own in design.analyses.items()}
        yield replace(design, rate_hz=32, plans=plans, analyses=analyses)


def make_home(path):
    """Every method, a second version of the load model, and a model of invented labels."""
    site, folders = Site(path), []
    for design in designs():
        folders.append(path / "studies" / design.name)
        write_study(design, folders[-1], 0)
    assert site.gait("run", *folders).status == 0
    keep_predictions(site, "sim_load/load")
    trials = folders[0] / "trials.csv"
    trials.write_text(trials.read_text().replace(",40.0,", ",39.0,", 1))
    assert site.gait("run").status == 0
    for design in designs():
        for name in design.analyses:
            keep_predictions(site, f"{design.name}/{name}")
    rows = "".join(f"{n / 50},0,{n % 7 / 100},1\n" for n in range(200))
    (path / "expected/export.csv").write_text(f"time (s),acc_x (g),acc_y (g),acc_z (g)\n{rows}")
    for name in ("locks", "drafts"):
        shutil.rmtree(path / name, ignore_errors=True)
    return site


def make_plugin_home(path):
    """A model of each of the example plugin's methods. The plugin must be installed."""
    plans = [
        Plan(
            subject,
            0,
            f"walk{load_kg}",
            [Activity("walking", 12, backpack(load_kg).scaled(4))],
            {"load_kg": load_kg, "bag": "yes" if load_kg else "none"},
        )
        for subject in range(3)
        for load_kg in (0, 40)
    ]
    analyses = {
        "load": {"method": "swing_regression", "target": "load_kg"},
        "bag": {"method": "swing_classification", "target": "bag"},
    }
    site, folder = Site(Path(path)), Path(path) / "studies/sim_swing"
    design = Design("sim_swing", "Swings", 32, {"right_shank": ("acc", "gyr")}, analyses, plans)
    write_study(design, folder, 0)
    assert site.gait("run", folder).status == 0
    for name in analyses:
        keep_predictions(site, f"sim_swing/{name}")
    for name in ("locks", "drafts"):
        shutil.rmtree(site.path / name, ignore_errors=True)


def keep_predictions(site, name):
    """What the latest version says of one subject's feature rows, and of a trial's files."""
    study, analysis = name.split("/")
    registry = Registry(site.home, tracking.connect(site.home), study, analysis)
    was_promoted = registry.champion() is not None
    registry.promote(registry.latest())  # by hand, since studies this small prove little
    champion = Champion.load(name, site.path)
    if analysis == "invented" and not was_promoted:
        registry.demote()
    query = """
        SELECT * REPLACE (day::VARCHAR AS day) FROM main.{} WHERE study = ? AND subject = 's01'
        ORDER BY day, trial, start_s"""
    with open_warehouse(site.path) as connection:
        tables = [
            connection.execute(query.format(table.name), [study]).df()
            for table in champion.analysis.requirements.tables
        ]
    rows = pd.concat(tables, ignore_index=True)
    last = pd.read_csv(site.path / "studies" / study / "trials.csv").iloc[-2]
    files = {sensor: f"studies/{study}/{last[sensor]}" for sensor in champion.study.sensors}
    live = champion.predict({s: site.path / file for s, file in files.items()}, "s01")
    folder = site.path / "expected" / name / str(champion.version)
    folder.mkdir(parents=True)
    (folder / "files.json").write_text(json.dumps(files))
    rows.to_parquet(folder / "rows.parquet")
    live.frames.to_parquet(folder / "live.parquet")
    champion._model.predict_trials(rows).to_parquet(folder / "trials.parquet")
    champion._model.predict_frames(rows).to_parquet(folder / "frames.parquet")


def anonymous(member):
    member.uid = member.gid = member.mtime = 0
    member.uname = member.gname = ""
    return member


def main(path, target):
    target = target.resolve()
    os.chdir(path.parent)  # MLflow records the working directory too
    site, plugin_home = make_home(path), path.with_name(f"{path.name}_plugin")
    with tempfile.TemporaryDirectory() as folder:
        install_plugin(Path(__file__).parents[2] / "examples/plugin", folder)
        run_with_plugin(folder, "tests.released.record", "make_plugin_home", plugin_home)
    with tarfile.open(target / f"format_{FORMAT_VERSION}.tar.xz", "w:xz", preset=9) as archive:
        archive.add(path, "home", filter=anonymous)
        archive.add(plugin_home, "plugin_home", filter=anonymous)
    recorded = surface(Home(path)) | json_keys(site)
    (target / f"format_{FORMAT_VERSION}.json").write_text(
        "{\n"
        + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in recorded.items())
        + "\n}\n"
    )


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
