import gc
import os
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings

os.environ.setdefault("OMP_NUM_THREADS", "1")
for name in [name for name in os.environ if name.startswith("GAIT_")]:
    del os.environ[name]  # no test may reach a developer's own home, cluster or database
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")
gc.set_threshold(100_000, 20, 20)  # with Dagster and MLflow loaded, a full collection is slow

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
# These folders' tests share what they train or run, so one process runs them all.
SHARING = {"methods": "trained", "models": "trained", "live": "live", "released": "released"}
LONGEST = [
    "trained",
    "orchestration/test_services",
    "pipeline/test_faults",
    "tests/test_real_studies",
    "released",
    "live",
    "tests/test_clinical_studies",
    "pipeline/test_scale_out",
    "pipeline/test_incremental",
    "pipeline/test_studies",
    "pipeline/test_absence",
    "pipeline/test_erasure",
    "tests/test_real_evidence",
    "tests/test_docs",
]


def group_of(item):
    folder = item.path.parent.name
    return SHARING.get(folder, f"{folder}/{item.path.stem}")


@pytest.hookimpl(tryfirst=True)  # before xdist reads the marks
def pytest_collection_modifyitems(items):
    """The longest groups start first, so that no core waits for them at the end."""
    items.sort(key=lambda item: [*LONGEST, group_of(item)].index(group_of(item)))
    for item in items:
        item.add_marker(pytest.mark.xdist_group(group_of(item)))


@pytest.fixture(scope="session", autouse=True)
def no_pool_unless_asked_for():
    """The tests already fill every core, so a pool of workers would only add its imports."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gait_platform.pipeline.workers._WORTH_A_POOL_S", float("inf"))
        yield


@pytest.fixture(autouse=True)
def no_charts_in_the_pipelines_tests(request, monkeypatch):
    if request.path.parent.name in ("pipeline", "orchestration", "store", "released"):
        from tests.homes import leave_out_charts

        leave_out_charts(monkeypatch)


@pytest.fixture(scope="session")
def real_data():
    """The public recordings beside the repository, with `studies/` and `devices/` in it."""
    from tests.homes import need

    need(DATA.is_dir(), "../shared/data")
    return DATA


@pytest.fixture(scope="session")
def shared_path(tmp_path_factory):
    """One folder for all of the session's processes."""
    base = tmp_path_factory.getbasetemp()
    return base.parent if "PYTEST_XDIST_WORKER" in os.environ else base


@pytest.fixture(scope="session")
def finished(shared_path):
    """A home after one `gait run` of a small simulated study. Tests only read it."""
    from tests.homes import Site, write_marches

    site = Site(shared_path / "finished")
    with FileLock(f"{site.path}.lock"):
        if not site.path.exists():
            write_marches(site.study)
            done = site.run()
            assert (done.status, done.json["partitions_computed"]) == (0, 7), done.err
    return site


@pytest.fixture
def site(finished, tmp_path):
    """A copy of it, to change."""
    return finished.copy(tmp_path / "home")
