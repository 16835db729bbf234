from dataclasses import replace

import pytest

from gait_platform.evaluation.evidence import Evidence
from gait_platform.evaluation.metrics import Figure
from gait_platform.evaluation.permutation import PermutationTest
from gait_platform.live import Champion
from gait_platform.pipeline.promote import decide


def regression(error, high, unseen=8, trials="ab", p=0.025, constant=10, shortfall=None):
    return Evidence(
        "MAE",
        dict.fromkeys(trials, error),
        Figure(error, 0, high),
        constant,
        test=PermutationTest("trial", p, 39, 0, False, shortfall),
        unseen=unseen,
    )


def baseline(**people):
    """Each with their false-alarm rate and power."""
    alarms, power = ({name: both[n] for name, both in people.items()} for n in (0, 1))
    return Evidence("1 − AUC", false_alarms=alarms, power=power)


def with_known_loads(error):
    return replace(regression(error, 20), false_alarms={"ann": 0}, power={"ann": 1})


@pytest.mark.parametrize(
    ("new", "champion", "is_promoted", "is_proven"),
    [
        (regression(5, 9.9), None, True, True),
        (regression(5, 10.1), None, False, False),
        (regression(5, 6, p=0.06), None, False, False),
        (regression(5, 6, p=0.1, shortfall="Too few."), None, True, False),
        (regression(5, 12, unseen=4), None, True, False),
        (regression(18, 30, unseen=4), None, False, False),
        (regression(10, 30, unseen=4), None, False, False),
        (regression(1, 2, unseen=4), regression(5, 6), False, False),
        (regression(5, 6, unseen=4), regression(5, 6, unseen=3), True, False),
        (regression(9, 12, unseen=4), regression(5, 6, unseen=3), False, False),
        (regression(5, 6), regression(1, 6, unseen=3), True, True),
        (regression(5.9, 7), regression(5, 6), True, True),
        (regression(6.1, 7), regression(5, 6), False, True),
        (regression(8, 9, trials="cd"), regression(2, 3), False, True),
        (regression(8, 9, trials="cd", constant=40), regression(2, 3), True, True),
        (baseline(ann=(0.3, 0.9)), None, True, False),
        (replace(regression(12, 20), false_alarms={}), None, False, False),
        (replace(regression(8, 20), false_alarms={}), None, True, False),
        (baseline(ann=(0, 0)), None, False, False),
        (baseline(ann=(0, 0.9), new=(0.5, 0.6)), baseline(ann=(0, 0.9)), True, False),
        (baseline(ann=(0.1, 0.9)), baseline(ann=(0, 0.9)), False, False),
        (baseline(ann=(0, 0.3)), baseline(ann=(0.05, 0.9)), False, False),
        (baseline(ann=(0.05, 0.9)), baseline(ann=(0, 0.3)), True, False),
        (with_known_loads(5), with_known_loads(1), False, False),
        (with_known_loads(1), with_known_loads(5), True, False),
    ],
)
def test_the_rules(new, champion, is_promoted, is_proven):
    decision = decide(new, {1: champion} if champion else {})
    assert (decision.is_promoted, new.is_proven) == (is_promoted, is_proven)


def test_small_losses_do_not_add_up():
    line = {1: regression(2, 3)}
    for number in range(2, 12):
        new = regression(1.6 + 0.4 * number, 9)
        if decide(new, line).is_promoted:
            line = {number: new} | line
    assert [own.error.value for own in line.values()] == pytest.approx([2.8, 2.4, 2])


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
    assert (champion.number, champion.tags["evidence"], scorer(site)) == (
        1,
        "proven on simulated data",
        1,
    )
    versions = "SELECT list(DISTINCT model_version) FROM"
    for table, number in (("predictions", 2), ("champion_predictions", 1), ("carries", 1)):
        assert site.value(f"{versions} {table} WHERE day = '2025-01-06'") == [number]
    heavy = "FROM carries JOIN champion_predictions USING (subject, day, trial, model_version)"
    assert site.value(f"SELECT median(abs(carries.value - champion_predictions.value)) {heavy}") < 3
    assert "is no better than the best constant" in latest.tags["reason"]
    assert "simulated data. Version 2 did no better than a constant guess." in site.report
    assert "trials whose labels or signals have since changed" in site.report


@pytest.mark.slow
def test_the_reports_cautions_are_about_the_champion_and_not_a_rejected_version(site, monkeypatch):
    monkeypatch.setattr(Evidence, "may_read_pace", property(lambda evidence: evidence.is_proven))
    site.shuffle_labels()
    site.update()
    assert "Version 2 did no better" in site.report
    assert "uses only the walking pace does as well" in site.report


@pytest.mark.slow
def test_a_proof_is_withdrawn_when_more_people_refute_it_and_can_be_earned_again(site):
    site.shorten()
    site.update()  # so that the champion has a proven predecessor
    with site.trials() as trials:
        for row in trials[trials["load_kg"] != ""].itertuples(index=False):
            reversed_kg = str(40 - float(row.load_kg))
            trials.loc[len(trials)] = row._replace(subject=f"n{row.subject}", load_kg=reversed_kg)
    analysis = site.run().json["studies"]["march"]["analyses"]["load"]
    why = "on 6 people and 18 trials, was withdrawn: version 3, on 12 people and 36 trials, did no"
    assert (analysis["evidence"], scorer(site)) == ("unproven", 2)
    assert analysis["status"].startswith("Version 2 is in use, and is unproven: its proof was with")
    assert why in analysis["notes"][0]
    assert why in site.report
    assert {version.tags["evidence"] for version in site.registry.versions()} == {"unproven"}
    assert why in site.registry.client.get_model_version("march.load", "2").description
    alert = site.value("SELECT message FROM alerts WHERE day = '2025-01-07'")
    assert alert.endswith("The model is unproven.")
    assert Champion.load("march/load", site.path).evidence == "unproven"
    told = site.gait("predict", "march/load", f"chest={site.study}/s01/2025-01-07_shift.csv")
    assert why in told.err

    site.keep_trials("not subject.str.startswith('n')")
    analysis = site.run().json["studies"]["march"]["analyses"]["load"]
    assert (analysis["evidence"], scorer(site)) == ("proven", 4)
    assert "withdrawn" not in site.report


@pytest.mark.slow
def test_training_follows_the_order_of_the_rows_where_a_label_is_repeated(site):
    with site.trials() as trials:
        trials["start_s"], trials["end_s"] = "", "60"
        for row in trials[trials["load_kg"] != ""].itertuples(index=False):
            cut = row._replace(trial=f"z_{row.trial}", start_s="60", end_s="")
            trials.loc[len(trials)] = cut
    site.keep_trials(
        "subject < 's06' and load_kg != '' and trial != 'walk1' and trial != 'z_walk1'"
    )
    site.update()
    assert site.registry.latest().evidence.is_proven
    with site.trials() as trials:  # now the cuts of each walk are neighbours, though not by name
        trials[:] = trials.sort_values(["subject", "load_kg"]).to_numpy()
    analysis = site.run().json["studies"]["march"]["analyses"]["load"]
    shortfall = site.registry.latest().evidence.test.shortfall
    assert "in only 16 distinct ways" in shortfall
    assert any(shortfall in note for note in analysis["notes"])  # the audit agrees


@pytest.mark.slow
def test_a_rollback_by_hand_is_honoured(site):
    first = site.registry.champion()
    site.shorten()
    site.update()
    assert scorer(site) == 2
    site.registry.promote(first)
    assert site.run().json["models_trained"] == 0
    assert (site.registry.champion().number, scorer(site)) == (1, 1)
    assert "Version 2 was rolled back." in site.report


@pytest.mark.slow
def test_the_margin_is_measured_along_the_line_of_champions(site):
    for _ in range(2):
        site.shorten()
        site.update()
    registry = site.registry
    assert [own.number for own in registry.line_of(registry.champion())] == [3, 2, 1]


@pytest.mark.slow
def test_renamed_subjects_do_not_skip_the_comparison(site):
    with site.trials() as trials:
        trials["subject"] = "new_" + trials["subject"]
    site.update()
    assert "lower than a constant guess's, against" in site.registry.latest().tags["reason"]


def test_a_failed_training_leaves_the_champion_scoring(site):
    with site.trials() as trials:
        trials.loc[trials["subject"] != "s01", "load_kg"] = ""
    for _ in range(2):
        done = site.run()
        assert (done.status, done.json["models_trained"]) == (1, 0)
        assert "march/load could not be trained" in done.json["problems"][0]
    assert site.registry.champion().number == 1
    # Only the shift is new to it. The trials that trained it keep their held-out predictions.
    by_kind = "SELECT kind, count(*) FROM predictions GROUP BY ALL ORDER BY ALL"
    assert site.query(by_kind) == [("held_out", 18), ("scored", 1)]
    assert "These figures are of an earlier training" in site.report


def test_a_renamed_trial_that_trained_the_champion_is_not_scored_as_new(site):
    with site.trials() as trials:
        is_moved = (trials["subject"] == "s02") & (trials["trial"] == "walk1")
        trials.loc[is_moved, ["trial", "load_kg"]] = "renamed", ""
        trials.loc[trials["subject"] != "s01", "load_kg"] = ""  # so that no new version is trained
    site.run()
    assert site.query("SELECT kind FROM predictions WHERE trial = 'renamed'") == [("in_sample",)]


@pytest.mark.slow
def test_a_champion_for_another_target_scores_nothing(site):
    site.shuffle_labels()
    site.edit("trials.csv", "load_kg", "shoe_size")
    site.edit("study.yaml", "load_kg", "shoe_size")
    site.update()
    assert site.query("SELECT DISTINCT kind, model_version FROM predictions") == [("held_out", 2)]
    assert site.value("SELECT sum(minutes_scored) FROM daily_exposure") == 0
    assert site.value("SELECT count(minutes_loaded) FROM daily_exposure") == 0
    done = site.gait("predict", "march/load", f"chest={site.study}/s01/2025-01-06_walk0.csv")
    assert done.status == 2
    assert "no longer" in done.err


@pytest.mark.slow
def test_a_champion_from_simulated_data_gives_way_to_a_small_recorded_study(site):
    site.edit("study.yaml", "simulated: true", "")
    site.keep_trials("subject < 's05'")
    site.update()
    assert (scorer(site), site.registry.champion().tags["evidence"]) == (2, "unproven")


def test_predict_says_when_the_analysis_was_removed(site):
    arguments = "predict", "march/load", f"chest={site.study}/s01/2025-01-06_walk0.csv"
    assert "removed" not in site.gait(*arguments).err
    site.edit("study.yaml", "  load:", "  other:")
    done = site.gait(*arguments)
    assert (done.status, "'load' was removed from the study" in done.err) == (0, True)
