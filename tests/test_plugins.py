"""The example plugin, installed by pip and run on the real recordings of daily_sports."""

import json
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from sklearn.linear_model import Ridge

from gait_platform import plugins
from gait_platform.errors import GaitError
from gait_platform.features import feature_table
from gait_platform.methods import Regression, method_named
from gait_platform.orchestration import build_definitions
from tests.homes import Site, install_plugin, run_with_plugin

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]


def _run_predict_and_list_assets(path):
    """In one process that has the plugin, which saves two rounds of imports."""
    site = Site(Path(path))
    run, file = site.run(), f"right_shank={site.study}/new.jsonl"
    scored = site.gait("predict", "daily_sports/slope", file, "--json")
    specs = build_definitions(site.path).resolve_all_asset_specs()
    keys = [spec.key.to_user_string() for spec in specs]
    print(json.dumps({"run": vars(run), "predict": vars(scored), "assets": keys}))


@pytest.fixture(scope="module")
def sports(real_data, tmp_path_factory):
    """Its walks by the right shank, and one of them again, unlabelled, in the plugin's format."""
    site, source = Site(tmp_path_factory.mktemp("plugin")), real_data / "studies/daily_sports"
    site.study.mkdir()
    trials = pd.read_csv(source / "trials.csv").dropna(subset="surface")
    for person in trials["subject"].unique():
        (site.study / person).symlink_to(source / person)
    uphill = pd.read_csv(source / trials.query("incline_deg > 0")["right_shank"].iloc[0])
    acc, gyr = (uphill.filter(like=f"right_leg_{name}").to_numpy() for name in ("acc", "gyr"))
    samples = zip(acc.tolist(), np.degrees(gyr).tolist(), strict=True)
    lines = (json.dumps({"t": n / 25, "acc": a, "gyr": g}) for n, (a, g) in enumerate(samples))
    (site.study / "new.jsonl").write_text("\n".join(lines) + "\n")
    trials["invented"] = 20 * trials["subject"].isin(["p1", "p2", "p3", "p4"])
    new = {"subject": "p1", "day": "2020-01-02", "trial": "new", "right_shank": "new.jsonl"}
    trials = pd.concat([trials.drop(columns=["chest", "left_shank"]), pd.DataFrame([new])])
    trials.to_csv(site.study / "trials.csv", index=False)
    study = yaml.safe_load((source / "study.yaml").read_text())
    study["sensors"] = {"right_shank": study["sensors"]["right_shank"]}
    study["analyses"] = {
        "slope": {"method": "swing_regression", "target": "incline_deg", "alpha": 5},
        "ground": {"method": "swing_classification", "target": "surface"},
        "invented": {"method": "swing_regression", "target": "invented"},
    }
    (site.study / "study.yaml").write_text(yaml.safe_dump(study))
    return site


@pytest.fixture(scope="module")
def outputs(sports, tmp_path_factory):
    target = tmp_path_factory.mktemp("installed")
    install_plugin(ROOT / "examples/plugin", target)
    return json.loads(
        run_with_plugin(target, __name__, "_run_predict_and_list_assets", sports.path)
    )


def test_pip_can_install_the_wheel_that_a_model_holds(sports, outputs, tmp_path):
    install_plugin(next(sports.path.rglob("gait_shank_swing-*.whl")), tmp_path)
    assert (tmp_path / "gait_shank_swing/json_lines.py").exists()


def test_its_methods_are_judged_like_the_built_in_ones(outputs, sports):
    assert outputs["run"]["status"] == 0, outputs["run"]["out"]
    analyses = json.loads(outputs["run"]["out"])["studies"]["daily_sports"]["analyses"]
    assert (analyses["slope"]["evidence"], analyses["invented"]["evidence"]) == ("proven", "none")
    assert "A class from the shank" in Path(analyses["ground"]["report"]).read_text()
    errors = "SELECT avg(abs(value - incline_deg)) FROM daily_sports.predictions"
    headline = "SELECT value FROM metrics WHERE is_headline"
    mae, reported = (
        sports.value(f"{q} analysis = 'slope'") for q in (f"{errors} WHERE", f"{headline} AND")
    )
    assert mae == pytest.approx(reported)


def test_its_regressor_has_intervals_and_findings(outputs, sports):
    slope = "FROM daily_sports.predictions WHERE analysis = 'slope'"
    covered = "SELECT avg((incline_deg BETWEEN low AND high)::INT)"
    assert sports.value(f"{covered} {slope} AND kind = 'held_out'") == pytest.approx(0.9, abs=0.1)
    assert sports.value(f"SELECT low < value AND value < high {slope} AND trial = 'new'")
    days = "FROM daily_exposure WHERE analysis = 'slope' GROUP BY day ORDER BY day"
    shares = sports.query(f"SELECT sum(minutes_loaded) / sum(minutes_scored) {days}")
    # One of each person's three walks is uphill, and so is the only walk of the second day.
    assert np.ravel(shares) == pytest.approx([1 / 3, 1], abs=0.15)
    assert sports.value("SELECT count(*) FROM carries WHERE analysis = 'slope'") >= 9


def test_its_table_has_assets_rows_and_comments(outputs, sports):
    keys = {"daily_sports/swing_features", "gait.duckdb/daily_sports/swing_features"}
    assert keys | {"daily_sports/slope/model"} <= set(outputs["assets"])
    rows, cycles = (
        sports.value(f"SELECT count(*) FROM {t}") for t in ("swing_features", "gait_cycles")
    )
    assert rows == cycles > 5000
    comment = (
        "SELECT DISTINCT comment FROM duckdb_columns() WHERE column_name = 'peak_forward_m_s2'"
    )
    assert sports.value(comment) == "The largest of the forward ones."


def test_its_reader_and_its_stored_model_serve_gait_predict(outputs, sports):
    assert sports.value("SELECT format FROM recordings WHERE trial = 'new'") == "JSON lines"
    published = sports.value(
        "SELECT value FROM predictions WHERE analysis = 'slope' AND trial = 'new'"
    )
    assert outputs["predict"]["status"] == 0, outputs["predict"]["err"]
    assert json.loads(outputs["predict"]["out"])["summary"]["value"] == pytest.approx(published)
    assert published > 10  # of 15 degrees


def test_without_the_plugin_its_rows_stay_and_the_cause_is_named(outputs, sports):
    assert "needs its package installed" in sports.run().err
    assert sports.value("SELECT count(*) FROM swing_features") > 5000


class Untitled(Regression):
    FEATURES, COLUMNS = "torso_features", ["stride_s"]


class Unlisted(Untitled):
    TITLE = "Unlisted"
    FEATURES = feature_table("my_features", len, columns={}, sensors=["chest"], description="Mine.")

    def estimator(self):
        return Ridge()


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("no_such_module:Method", "importing no_such_module:Method gave ModuleNotFoundError"),
        ("json:dumps", "it is not a subclass of `Regression`"),
        (f"{__name__}:Untitled", "it lacks `TITLE`"),
        (f"{__name__}:Unlisted", "its FEATURES have no entry point"),
    ],
)
def test_a_faulty_method_is_named_and_stops_no_other(value, cause, monkeypatch):
    name = value.rpartition(":")[2].lower()
    points, added = plugins._entry_points, metadata.EntryPoint(name, value, plugins.METHODS)
    monkeypatch.setattr(
        plugins, "_entry_points", lambda group: [*points(group), *[added] * (group == added.group)]
    )
    with pytest.raises(GaitError, match=f"the plugin '{name}' .* cannot be used: {cause}"):
        method_named(name)
    assert method_named("asymmetry").IS_PERSONAL


def test_rows_that_do_not_fit_the_schema_are_refused():
    class Trial:
        recordings = dict.fromkeys(["chest"])

    rows = pd.DataFrame({"start_s": [0], "end_s": [1], "stride_s": [1], "size_m": ["large"]})
    columns = {"size_m": ("DOUBLE", "A size.")}
    table = feature_table(
        "my_features", lambda _: rows, columns=columns, sensors=["chest"], description=""
    )
    with pytest.raises(GaitError, match="it gave no DOUBLE column 'size_m'"):
        table.of_day([Trial()])
