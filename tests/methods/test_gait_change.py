"""`gait_change` on synthetic daily outcomes."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import changes
from benchmarks.synthetic_days import dates
from gait_platform.methods.gait_change.estimator import ChangeDetector
from gait_platform.methods.gait_change.findings import findings
from gait_platform.reports.changes import latest_changes
from tests.methods.running import reloaded


def person(speeds, subject="p", every=1, **columns):
    """One bout a day. The rows also serve as the person's `daily_gait`."""
    rows = pd.DataFrame({"speed_m_s": speeds, "day": dates(len(speeds), every)}).assign(
        study="a", subject=subject, trial="day", steps=6000.0, source="pelvis", is_valid=True
    )
    return rows.assign(cadence_steps_per_min=100.0).assign(**columns)


def tables_of(*people):
    return dict.fromkeys(["bout_gait", "daily_gait"], pd.concat(people, ignore_index=True))


def found(rows, **settings):
    return findings(ChangeDetector(**settings).fit(tables_of(rows)), tables_of(rows))


def of(tables, outcome="speed_m_s"):
    return tables["gait_changes"].query("outcome == @outcome").reset_index(drop=True)


SLOWER = np.r_[[0.89, 0.9, 0.88, 0.89, 0.91, 0.87, 0.89], [0.74] * 15]


def test_two_weeks_with_a_fall_in_speed_and_steps_alert_in_plain_words():
    tables = found(person(SLOWER, steps=np.where(SLOWER < 0.8, 3000.0, 6000)))
    first, second = tables["alerts"].itertuples()
    assert first.message.startswith(
        "17% slower than usual since 13 January (0.74 against 0.89 m/s), with a 95% interval of"
    )
    assert (first.kind, round(first.value)) == ("gait_change", -17)
    assert first.day <= "2025-01-16"
    assert pd.Timestamp(second.day) - pd.Timestamp(first.day) == pd.Timedelta(days=7)
    assert "Also 50% fewer steps (3,000 against 6,000 a day)." in second.message
    last = of(tables).iloc[-1]
    assert (last.status, last.since, last.baseline) == ("lower", "2025-01-13", 0.89)
    assert last.low < last.change == pytest.approx(-0.15)
    assert last.value < last.usual_low < last.baseline < last.usual_high


def test_the_second_day_can_alert():
    tables = found(person([1.0, 0.7]))
    assert of(tables)["status"].tolist() == ["baseline", "lower"]
    assert tables["alerts"]["message"].item().endswith("Only one day shows this so far.")


@pytest.mark.parametrize(
    ("column", "before", "after", "said"),
    [
        ("walking_aid", "no", "yes", "The walking aid changed too, from 'no' to 'yes'"),
        ("source", "left_foot+right_foot", "pelvis", "from 'left_foot and right_foot' to 'pelvis'"),
        ("source", "left_foot+right_foot", "left_foot+pelvis+right_foot", None),
    ],
)
def test_a_change_of_sensors_or_walking_aid_is_named(column, before, after, said):
    message = found(person([1.0, 0.7], **{column: [before, after]}))["alerts"]["message"].item()
    assert said in message if said else "changed too" not in message


def test_what_cannot_be_compared_is_unmeasured_with_a_reason():
    rows = person([1.0, 1, np.nan, np.nan], steps=[500, 12, 0, np.nan], is_valid=False)
    tables = {"bout_gait": rows[:2], "daily_gait": rows}
    result = findings(ChangeDetector().fit(tables), tables)
    assert set(result["gait_changes"]["status"]) == {"unmeasured"}
    assert of(result)["reason"].tolist() == [
        "It was measured on only one day so far, and a comparison needs two.",
        "There were fewer than 20 steps.",
        "No walking was found.",
        "No sensor could count steps.",
    ]
    assert "only on valid days" in of(result, "steps")["reason"][0]
    assert result["gait_changes"]["change"].isna().all()
    assert "threshold" not in result["alert_limits"]


def test_a_study_with_no_walking_and_an_undated_day_gives_reasons():
    days = person([np.nan] * 2, steps=0.0, is_valid=False).assign(day=["", "2025-01-06"])
    model = ChangeDetector().fit({"daily_gait": days})
    reasons = of(findings(model, {"daily_gait": days}))["reason"].tolist()
    assert reasons == ["The recording has no date.", "No walking was found."]


def test_steps_count_only_on_valid_days():
    rows = person([1.0] * 12, steps=[6000.0] * 8 + [300] * 4)
    assert of(found(rows), "steps")["status"].iloc[-1] == "lower"
    assert found(rows.assign(is_valid=rows["steps"] > 300))["alerts"].empty


def test_bouts_count_by_their_steps_and_asymmetries_do_not_cancel():
    bouts = person([1.0, 0.5, 9], steps=[90.0, 10, 50], step_time_asymmetry_pct=[20, -20, 0])
    tables = found(bouts.assign(day="2025-01-06", is_plausible=[True, True, False]))
    assert of(tables)["value"].item() == pytest.approx(0.95)
    assert of(tables, "step_time_asymmetry_pct")["value"].item() == 20


def test_marked_days_are_the_baseline_and_later_ones_renew_it():
    rows = person(
        [0.5, 1, 1, 0.7, 0.7, 0.7, 0.7], every=21, is_baseline=np.isin(range(7), [1, 2, 5])
    )
    once, renewed = (of(found(rows, renew_after_days=days)) for days in (None, 30))
    assert once["status"].tolist() == ["unmeasured", "baseline", "usual", *["lower"] * 4]
    assert once["reason"][0] == "The day is before the first baseline day."
    assert renewed["status"][4:].tolist() == ["lower", "baseline", "usual"]


def test_an_outcome_that_the_marked_days_lack_gets_its_own_baseline():
    rows = person([1.0] * 4, is_baseline=np.arange(4) == 0, is_valid=np.arange(4) > 0)
    assert of(found(rows), "steps")["status"].tolist() == ["unmeasured", "baseline", *["usual"] * 2]


def test_steps_from_or_to_zero_are_described_within_what_is_possible():
    rise, fall = (
        found(person([np.nan] * 2, steps=s, cadence_steps_per_min=np.nan))["alerts"][
            "message"
        ].item()
        for s in ([0.0, 3000], [3000.0, 0])
    )
    assert rise.startswith("3,000 more steps than usual")
    assert fall.startswith("100% fewer steps") and " to 100%." in fall


def test_a_persons_own_days_have_no_part_in_the_scatter_that_they_start_from():
    rng = np.random.default_rng(0)
    others = [person(rng.normal(1, 0.02, 20), f"p{n}") for n in range(8)]
    calm, erratic = (
        ChangeDetector().fit(tables_of(*others, person(rng.normal(1, sd, 20))))
        for sd in (0.02, 0.3)
    )
    assert calm.scatter("speed_m_s", "p") == erratic.scatter("speed_m_s", "p")
    assert calm.scatter("speed_m_s", "p").sd == pytest.approx(0.025, abs=0.005)
    assert erratic.scatter("speed_m_s", "p0").sd > calm.scatter("speed_m_s", "p0").sd


def test_a_study_in_which_everyone_improves_still_alerts():
    people = [person(0.5 + 0.01 * n + 0.3 * np.arange(2), f"p{n}") for n in range(20)]
    rows = ChangeDetector().fit(tables_of(*people)).predict_days(tables_of(*people))
    assert (rows["status"] == "higher").sum() == 20


def test_the_largest_change_of_pace_is_listed_first():
    people = [
        person([1.0, 0.75], "less"),
        person([1.0, 1], "irregular", stride_time_cv_pct=[2, 12]),
        person([1.0, 0.5], "more"),
        person([1.0, 1], "steady"),
    ]
    rows = ChangeDetector().fit({}).predict_days(tables_of(*people))
    assert latest_changes(rows)["subject"].tolist() == ["more", "less", "irregular"]


def test_a_stored_model_gives_the_same_days():
    tables = tables_of(person(SLOWER), person(SLOWER[::-1], "q"), person(SLOWER, "r"))
    model = ChangeDetector().fit(tables)
    pd.testing.assert_frame_equal(reloaded(model).predict_days(tables), model.predict_days(tables))


@pytest.mark.parametrize("every", [1, 3.5])
def test_heavy_tails_missing_days_and_a_wrong_first_day(every):
    rate, _ = changes.false_alarms(changes.synthetic_people(60, every, seed=2))
    assert 0 < rate <= changes.WEEKLY_RATE
    declining = changes.synthetic_people(60, every, changes.DECLINE, seed=3)
    assert changes.declines_found(declining) >= 0.95
