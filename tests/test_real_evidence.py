"""On the real recordings of daily_sports, a real label is proven and invented ones are not."""

import pandas as pd
import pytest
import yaml

from benchmarks import invented
from tests.homes import Site, gait

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def sports(real_data, tmp_path_factory):
    """The walks, where four of the people are said to carry 20 kg."""
    site, source = Site(tmp_path_factory.mktemp("sports")), real_data / "studies/daily_sports"
    site.study.mkdir()
    for person in invented.PEOPLE:
        (site.study / person).symlink_to(source / person)
    trials = pd.read_csv(source / "trials.csv").dropna(subset="surface")
    trials["load_kg"] = 20 * trials["subject"].isin(["p1", "p2", "p3", "p4"])
    trials.to_csv(site.study / "trials.csv", index=False)
    study = yaml.safe_load((source / "study.yaml").read_text())
    del study["analyses"]["surface"]
    study["analyses"] |= {
        method: {"method": method, "target": "load_kg", **settings}
        for method, settings in (invented.SETTINGS | {"load_placement": {}}).items()
    }
    (site.study / "study.yaml").write_text(yaml.safe_dump(study))
    return site


def test_one_run_proves_the_incline_and_refuses_invented_labels(sports):
    done = sports.run()
    analyses = done.json["studies"]["daily_sports"]["analyses"]
    assert {name: own["evidence"] for name, own in analyses.items()} == {
        "incline": "proven",
        **dict.fromkeys([*invented.SETTINGS, "load_placement"], "none"),
    }
    assert all("8 people and 24 trials" in own["answer"] for own in analyses.values())
    assert not any("pace" in note for note in analyses["incline"]["notes"])
    assert sports.query("FROM alerts") == []


def test_check_names_the_confounder_before_any_training(sports):
    done = gait("check", sports.study)
    assert "incline: Of 8 people and 24 trials, all are usable." in done.out
    for method in invented.SETTINGS:
        assert f"{method}: `load_kg` is confounded with subject" in done.err


@pytest.mark.parametrize("method", invented.SETTINGS)
def test_only_the_luckiest_of_the_35_splits_can_pass(real_data, method):
    """Each split's test ranks the same 35 errors, so ranks 1 and 2 speak for all the others.
    `make validate` runs every one."""
    analysis = invented.analysis_of(method)
    second = {"load_estimation": ("p1", "p5", "p6", "p8"), "carry_mode": ("p1", "p2", "p4", "p6")}
    splits = [("p1", "p2", "p6", "p7"), second[method]]
    rows = invented.walks(real_data / "studies", analysis)
    found = invented.evidence_by_split(analysis, rows, splits)
    first, second = sorted(found, key=lambda evidence: evidence.test.p)
    assert [own.test.p for own in (first, second)] == pytest.approx([1 / 35, 2 / 35])
    assert not second.is_proven
