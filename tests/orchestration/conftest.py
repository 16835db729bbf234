import pytest

from gait_platform.orchestration.instance import open_instance


@pytest.fixture
def instance(site):
    with open_instance(site.home) as instance:
        yield instance
