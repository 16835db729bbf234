import shutil
from functools import cache

import pandas as pd
import pytest
import yaml

from gait_platform.live import Champion
from gait_platform.pipeline import bring_up_to_date
from gait_platform.pipeline.context import RunContext
from gait_platform.pipeline.register import register
from gait_platform.pipeline.runner import update
from gait_platform.pipeline.study_run import StudyRun
from gait_platform.simulation import simulate_study
from gait_platform.store.home import Home
from gait_platform.store.opening import create_home
from gait_platform.store.settings import read_settings

# The least that each method trains on: subjects, the trials to keep, and settings.
_SMALL = {
    "load_estimation": (6, "trial != 'march3'", {}),
    "load_placement": (1, "trial in ('stance', 'none', 'right_hand')", {}),
    "carry_mode": (2, "mode in ('none', 'right_hand')", {"trees": 20}),
    "asymmetry": (1, "baseline == 'yes'", {"preset": "paper"}),
    "insole_activity": (2, "trial in ('walking1', 'running1')", {}),
    "insole_weight": (1, "trial != 'daily'", {}),
}


@pytest.fixture(scope="session")
def home(tmp_path_factory):
    return create_home(Home(tmp_path_factory.mktemp("home")))


@pytest.fixture(scope="session")
def moved_studies(tmp_path_factory):
    return tmp_path_factory.mktemp("moved")


@pytest.fixture(scope="session")
def champion_of(home, moved_studies, tmp_path_factory):
    """Trains a method on first use. Its study and the lake are gone before anything is scored."""

    @cache
    def trained(method):
        subjects, wanted, settings = _SMALL[method]
        folder = simulate_study(method, tmp_path_factory.mktemp(method), subjects=subjects)
        pd.read_csv(folder / "trials.csv").query(wanted).to_csv(folder / "trials.csv", index=False)
        study = yaml.safe_load((folder / "study.yaml").read_text())
        [name] = study["analyses"]
        study["analyses"][name] |= settings
        (folder / "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
        register(home, [folder])
        with RunContext(home, read_settings(home).model_copy(update={"workers": 1})) as context:
            update(StudyRun.of(context, study["name"]), f"{name}/model")
            registry = context.registry(study["name"], name)
            registry.promote(registry.latest())  # so few people need not beat the constant
        if method == "load_estimation":  # its published scores are compared too
            bring_up_to_date(home.path, [folder], workers=1)
        folder.rename(moved_studies / method)
        shutil.rmtree(home.lake)
        return Champion.load(f"{study['name']}/{name}", home)

    return trained


@pytest.fixture
def load(champion_of):
    return champion_of("load_estimation")
