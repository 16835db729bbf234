import tarfile
from pathlib import Path

import pytest
from filelock import FileLock

from gait_platform.store import tracking
from tests.homes import Site


def unpacked(folder):
    with tarfile.open(Path(__file__).with_name("format_1.tar.xz")) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # absent before 3.11.4
        archive.extractall(folder)
    return Site(folder / "home")


@pytest.fixture
def old(tmp_path):
    """A home as the release of format 1 left it, with its simulated studies inside."""
    return unpacked(tmp_path)


@pytest.fixture(scope="session")
def rerun(shared_path):
    """That home after its load model was rolled back and `gait run` has run. Tests only read it."""
    folder = shared_path / "rerun"
    with FileLock(f"{folder}.lock"):
        if not folder.exists():
            site = unpacked(folder)
            client = tracking.connect(site.home.open())
            client.set_registered_model_alias("sim_load.load", "champion", "1")
            done = site.gait("run", "--json")
            assert done.status == 0, done.err
    return Site(folder / "home")
