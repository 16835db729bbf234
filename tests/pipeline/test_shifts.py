"""A shift's carries do not depend on where the day's boundary falls."""

import numpy as np
import pandas as pd
import pytest

from gait_platform.simulation.folder import Design, Plan, write_study
from gait_platform.simulation.sensing import Activity
from gait_platform.simulation.walker import Change, backpack
from tests.homes import Site, leave_out_charts

pytestmark = pytest.mark.slow

RATE_HZ = 25.6
# The day ends 90 s in, during the second of three carries.
STARTS = {"noon": "2025-03-01 11:58:30", "night": "2025-03-01 23:58:30"}


def walk(load_kg, seconds=40):
    return [Activity("standing", 10), Activity("walking", seconds, backpack(load_kg))]


def add_trial(site, subject, name, source, start, askew_deg=0):
    """Lists a simulated file again, with a clock and no `day`."""
    samples = pd.read_csv(site.study / f"s01/2025-01-07_{source}.csv")
    cos, sin = np.cos(np.radians(askew_deg)), np.sin(np.radians(askew_deg))
    samples[:] = samples.to_numpy() @ [[cos, 0, sin], [0, 1, 0], [-sin, 0, cos]]
    time_s = pd.Timestamp(start, tz="UTC").timestamp() + samples.index / RATE_HZ
    samples.insert(0, "epoch (ms)", np.round(1000 * time_s).astype(int))
    samples.to_csv(site.study / f"{subject}_{name}.csv", index=False)
    row = {"subject": subject, "trial": name, "chest": f"{subject}_{name}.csv"}
    with site.trials() as trials:
        row["reference"] = "yes" * (source == "stance")
        trials.loc[len(trials)] = [row.get(column, "") for column in trials]


@pytest.fixture(scope="module")
def shifts(tmp_path_factory):
    site, standing = Site(tmp_path_factory.mktemp("shifts")), [Activity("standing", 10, Change())]
    days = [*((subject, 0) for subject in range(6)), (0, 1)]
    plans = [Plan(*day, "stance", standing, {"reference": "yes"}) for day in days]
    plans += [
        Plan(subject, 0, f"walk{load_kg}", walk(load_kg), {"load_kg": load_kg})
        for subject in range(6)
        for load_kg in (0, 15, 30)
    ]
    plans.append(Plan(0, 1, "shift", [*walk(25), *walk(20, 60), *walk(0), *walk(25)]))
    analyses = {"load": {"method": "load_estimation", "target": "load_kg"}}
    write_study(Design("march", "", RATE_HZ, {"chest": ("acc",)}, analyses, plans), site.study, 0)
    for subject, start in STARTS.items():
        add_trial(site, subject, "stance", "stance", pd.Timestamp(start) - pd.Timedelta("1min"))
        add_trial(site, subject, "shift", "shift", start)
    with pytest.MonkeyPatch.context() as patch:
        leave_out_charts(patch)
        assert site.run().status == 0
    return site


def carries(site, subject):
    return np.array(
        site.query(
            "SELECT value, end_s - start_s FROM carries "
            f"WHERE subject = '{subject}' AND trial = 'shift' ORDER BY day, start_s"
        )
    )


def assert_same_carries(site):
    noon, night = (carries(site, subject) for subject in STARTS)
    assert len(noon) == len(night) == 3
    assert night[:, 0] == pytest.approx(noon[:, 0], abs=1)
    assert night[:, 1] == pytest.approx(noon[:, 1], abs=1.5)


def days(site, subject):
    query = f"SELECT day::VARCHAR FROM daily_gait WHERE subject = '{subject}' ORDER BY 1"
    return [day[-2:] for [day] in site.query(query)]


def test_a_shift_across_midnight_gives_the_same_carries_as_at_noon(shifts):
    assert (days(shifts, "noon"), days(shifts, "night")) == (["01"], ["01", "02"])
    assert_same_carries(shifts)
    by_day = "SELECT carries FROM daily_exposure WHERE subject = 'night' ORDER BY day"
    assert shifts.query(by_day) == [(2,), (1,)]
    assert (
        shifts.value("SELECT count(bends_over_20_deg) FROM daily_gait WHERE subject = 'night'") == 2
    )


def test_day_starts_at_moves_the_boundary_and_changes_no_carry(shifts, tmp_path):
    site = shifts.copy(tmp_path / "home")
    site.edit("study.yaml", "simulated:", 'day_starts_at: "12:00"\nsimulated:')
    rule = 'valid_day: {minutes_worn: 3, between: ["22:00", "06:00"]}'
    site.edit("study.yaml", "simulated:", f"{rule}\nsimulated:")
    assert site.run().json["models_trained"] == 0
    assert (days(site, "noon"), days(site, "night")) == (["28", "01"], ["01"])
    assert_same_carries(site)
    assert site.query("SELECT subject FROM daily_gait WHERE is_valid AND subject < 's'") == [
        ("night",)
    ]


def test_a_changed_stance_recomputes_the_next_day_and_the_next_stance_does_not_apply(
    shifts, tmp_path
):
    site = shifts.copy(tmp_path / "home")
    add_trial(site, "night", "stance2", "stance", "2025-03-02 21:00", askew_deg=8)
    add_trial(site, "night", "shift2", "shift", "2025-03-02 21:01", askew_deg=8)
    assert site.run().json["partitions_computed"] == 1
    assert_same_carries(site)

    lean = (
        "SELECT avg(chest_sagittal_lean_deg) FROM load_features "
        "WHERE subject = 'night' GROUP BY day, trial ORDER BY day, trial"
    )
    before = np.ravel(site.query(lean))
    site.keep_trials("chest != 'night_stance.csv'")
    add_trial(site, "night", "stance", "stance", "2025-03-01 23:50", askew_deg=5)
    assert site.run().json["partitions_computed"] == 2
    assert np.abs(np.ravel(site.query(lean)) - before) == pytest.approx([5, 5, 0], abs=0.2)
