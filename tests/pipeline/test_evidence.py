"""What a user is told, from files to the command's output."""

import pytest

from gait_platform.simulation import simulate_study
from tests.homes import Site, gait

pytestmark = pytest.mark.slow


def test_check_and_the_report_say_that_most_trials_are_too_short(site):
    with site.trials() as trials:
        trials["end_s"] = ["50" if n >= 2 else "" for n in range(len(trials))]
    file = site.study / "study.yaml"
    file.write_text(file.read_text().replace("overload_pct: 20", "preset: paper"))
    told = "16 of 18 trials cannot be used: too short, or without a sensor. Each needs a trunk"
    checked = gait("check", site.study)
    assert "load: Of 6 people and 18 trials, 1 person and 2 trials are usable." in checked.out
    assert (checked.status, told in checked.err) == (0, True)
    assert site.run().status == 1
    assert told in site.report
    # The champion is the earlier model, which takes short walks.
    assert site.value("SELECT minutes_scored FROM daily_exposure WHERE subject = 's03'") > 2


def test_a_simulated_proof_is_called_that_everywhere(finished):
    words = "proven on simulated data"
    analysis = finished.run().json["studies"]["march"]["analyses"]["load"]
    assert (analysis["evidence"], analysis["status"]) == (
        "proven",
        f"Version 1 is in use, and is {words}. The label is confounded with trial order, which "
        "may explain the result.",
    )
    assert finished.report.count("is proven") == finished.report.count(f"is {words}") > 0
    assert words in (finished.home.reports / "index.html").read_text()
    assert finished.value("SELECT message FROM alerts WHERE day = '2025-01-07'").endswith(
        f"{words}."
    )
    told = finished.gait(
        "predict", "march/load", f"chest={finished.study}/s03/2025-01-06_walk2.csv"
    )
    assert f"version 1, {words}\n" in told.out
    assert "bound: at least" in told.out


def test_a_personal_baseline_that_loses_to_the_constant_watches_nobody(tmp_path):
    site = Site(tmp_path)
    simulate_study("insole_weight", site.study, effect=0, subjects=1)
    site.keep_trials("day < '2025-01-08'")
    [analysis] = site.run().json["studies"]["sim_weight"]["analyses"].values()
    assert analysis["evidence"] == "none"
    assert analysis["status"].startswith("No model is in use: version 1 did no better than a const")
    assert "nobody is watched for alerts" in analysis["answer"]
