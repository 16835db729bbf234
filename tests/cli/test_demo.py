import pytest

from tests.homes import Site, leave_out_charts


@pytest.mark.slow
def test_the_quick_demo_proves_a_model_and_the_full_demo_builds_on_it(tmp_path, monkeypatch):
    leave_out_charts(monkeypatch)
    site = Site(tmp_path)
    quick = site.gait("demo", "--quick", "--json")
    assert (quick.status, list(quick.json["studies"])) == (0, ["sim_load", "sim_change"])
    [load] = quick.json["studies"]["sim_load"]["analyses"].values()
    assert "proven on simulated data" in load["status"]
    assert site.value("SELECT count(*) FROM sim_load.carries WHERE trial = 'shift'") == 2
    assert site.query("SELECT DISTINCT subject FROM sim_change.alerts ORDER BY 1") == [
        ("s01",),
        ("s02",),
    ]

    # One more study shows it as well as five, in a fraction of the time.
    monkeypatch.setattr("gait_platform.cli.running._other_kinds", lambda: ["insole_activity"])
    full = site.gait("demo", "--json")
    assert (full.status, list(full.json["studies"])) == (
        0,
        ["sim_load", "sim_change", "sim_activity"],
    )
    assert full.json["models_trained"] == 1
