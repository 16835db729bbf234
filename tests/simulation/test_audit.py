from dataclasses import replace

import pandas as pd
import pytest

from gait_platform.pipeline.check import check_study
from gait_platform.simulation.folder import Design, Options, Plan, write_study
from gait_platform.simulation.sensing import Activity
from tests.methods.running import METHODS

# The seconds of each walk, and the sensors, that leave every trial usable.
_SIZES = {
    "load_estimation": (15, ["chest"]),
    "load_placement": (10, ["chest"]),
    "carry_mode": (10, ["pelvis"]),
    "asymmetry": (15, ["left_foot", "right_foot"]),
    "insole_activity": (10, ["left_insole"]),
    "insole_weight": (25, ["left_insole"]),
}


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_every_default_design_passes_the_audit(method, tmp_path):
    walk_s, sensors = _SIZES[method]
    design = METHODS[method].simulated_design(Options(1, 0, None))
    plans = [_shortened(plan, walk_s) for plan in design.plans if plan.labels]
    channels = {sensor: design.sensors[sensor] for sensor in sensors}
    write_study(replace(design, plans=plans, sensors=channels, rate_hz=25.6), tmp_path, 0)
    found = check_study(tmp_path)
    [summary] = found.designs
    assert summary.endswith("all are usable.")
    # Running is quicker than walking by nature.
    warnings = [text for text in found.warnings if "`activity` is confounded with pace" not in text]
    assert (found.mistakes, found.refusals, warnings) == ([], [], [])


def _shortened(plan, walk_s):
    """Keep the trial's longest activity, which is its main walk or its stance."""
    longest = max(plan.activities, key=lambda activity: activity.duration_s)
    return replace(plan, activities=[replace(longest, duration_s=min(longest.duration_s, walk_s))])


def test_shuffling_changes_only_the_order_of_the_marked_rows(tmp_path):
    def written(is_shuffled):
        walk, folder = [Activity("walking", 3)], tmp_path / str(is_shuffled)
        plans = [Plan(0, 0, f"walk{n}", walk, is_shuffled=is_shuffled and n > 0) for n in range(6)]
        write_study(Design("walks", "", 25.6, {"chest": ("acc",)}, {}, plans), folder, 0)
        recordings = {path.name: path.read_bytes() for path in folder.glob("s01/*")}
        return list(pd.read_csv(folder / "trials.csv")["trial"]), recordings

    (planned, recordings), (shuffled, same_recordings) = written(False), written(True)
    assert shuffled != planned == sorted(shuffled)
    assert shuffled[0] == planned[0]
    assert same_recordings == recordings
