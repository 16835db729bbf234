import pytest

from gait_platform.analyses.results import Evidence
from gait_platform.evaluation.metrics import Figure
from gait_platform.pipeline.promotion import decide


def regression(error, high, unseen=8, trials="ab"):
    return Evidence("MAE", dict.fromkeys(trials, error), Figure(error, 0, high), 10, unseen)


def baseline(**rates):
    return Evidence("false-alarm rate", rates)


@pytest.mark.parametrize(
    ("new", "champion", "champion_is_proven", "is_promoted", "is_proven"),
    [
        (regression(5, 9.9), None, False, True, True),
        (regression(5, 10.1), None, False, False, False),
        (regression(5, 12, unseen=4), None, False, True, False),
        (regression(1, 2, unseen=4), regression(5, 6), True, False, False),
        (regression(5, 6, unseen=4), regression(5, 6, unseen=3), False, True, False),
        (regression(9, 12, unseen=4), regression(5, 6, unseen=3), False, False, False),
        (regression(5.9, 7), regression(5, 6), True, True, True),
        (regression(6.1, 7), regression(5, 6), True, False, True),
        (regression(8, 9, trials="cd"), regression(2, 3), True, True, True),
        (baseline(ann=0.3), None, False, True, False),
        (baseline(ann=0.01, new=0.5), baseline(ann=0.01), False, True, False),
        (baseline(ann=0.02), baseline(ann=0.01), False, False, False),
    ],
)
def test_the_rules(new, champion, champion_is_proven, is_promoted, is_proven):
    decision = decide(new, champion, champion_is_proven)
    assert (decision.is_promoted, decision.is_proven) == (is_promoted, is_proven)


def scorer(site):
    return site.value("SELECT model_version FROM predictions WHERE kind = 'scored'")


def test_corrupted_labels_are_registered_but_not_promoted(site):
    alerted = "SELECT subject, kind FROM alerts WHERE day = '2025-01-07'"
    site.shuffle_labels()
    site.update()
    assert site.query(alerted) == [("s01", "overload")]
    # The champion tells each person's three loads apart, which the new version cannot.
    assert site.value("SELECT min(peak_load) FROM daily_exposure") > 28
    latest, champion = site.registry.latest(), site.registry.champion()
    assert (latest.number, latest.tags["promotion"]) == (2, "not promoted")
    assert (champion.number, champion.tags["evidence"], scorer(site)) == (1, "proven", 1)
    assert "does not clearly beat" in latest.tags["reason"]
    assert "version 2 not promoted; version 1 is champion" in site.report


def test_a_rollback_by_hand_is_honoured(site):
    first = site.registry.champion()
    site.shorten()
    site.update()
    assert scorer(site) == 2
    site.registry.promote(first)
    assert site.run().json["models_trained"] == 0
    assert (site.registry.champion().number, scorer(site)) == (1, 1)
    assert "version 2 rolled back" in site.report


def test_a_failed_training_leaves_the_champion_scoring(site):
    with site.trials() as trials:
        trials.loc[trials["subject"] != "s01", "load_kg"] = ""
    for _ in range(2):
        done = site.run()
        assert (done.status, done.json["models_trained"]) == (1, 0)
        assert "march/load could not be trained" in done.json["problems"][0]
    assert site.registry.champion().number == 1
    assert site.value("SELECT count(*) FROM predictions WHERE kind = 'scored'") == 16
    assert "These figures are of an earlier training" in site.report


def test_a_champion_for_another_target_scores_nothing(site):
    site.shuffle_labels()
    site.edit("trials.csv", "load_kg", "shoe_size")
    site.edit("study.yaml", "load_kg", "shoe_size")
    site.update()
    assert site.query("SELECT DISTINCT kind, model_version FROM predictions") == [("held_out", 2)]
    assert site.value("SELECT sum(minutes_scored) FROM daily_exposure") == 0
    done = site.gait("predict", "march/load", f"chest={site.study}/s01/2025-01-06_walk0.csv")
    assert done.status == 2
    assert "no longer" in done.err


def test_a_champion_from_simulated_data_gives_way_to_a_small_recorded_study(site):
    site.edit("study.yaml", "simulated: true", "")
    site.keep_trials("subject < 's05'")
    site.update()
    assert (scorer(site), site.registry.champion().tags["evidence"]) == (2, "unproven")
