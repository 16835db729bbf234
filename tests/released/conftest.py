import tarfile
from pathlib import Path

import pytest

from tests.homes import Site


def unpacked(folder):
    with tarfile.open(Path(__file__).with_name("format_1.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    return Site(folder / "home")


@pytest.fixture
def old(tmp_path):
    """A home as the release of format 1 left it, with its simulated studies inside."""
    return unpacked(tmp_path)
