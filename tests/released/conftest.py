from functools import cache

import pytest

from gait_platform.store import tracking
from gait_platform.store.opening import open_home
from tests.released.archives import unpacked


@pytest.fixture
def old(tmp_path):
    """A home as the release of format 1 left it, with its simulated studies inside."""
    return unpacked(1, tmp_path)


@pytest.fixture(scope="session")
def after_a_run(tmp_path_factory):
    """Gives a format's home after its load model was rolled back and `gait run` has run.

    Tests only read it.
    """

    @cache
    def of_format(format_version):
        site = unpacked(format_version, tmp_path_factory.mktemp("rerun"))
        client = tracking.connect(open_home(site.home))
        client.set_registered_model_alias("sim_load.load", "champion", "1")
        done = site.gait("run", "--json")
        assert (done.status, done.json["problems"]) == (0, []), done.err
        return site

    return of_format
