import gzip
import zipfile

import pytest

from gait_platform.errors import RecordingError
from gait_platform.readers import limits
from gait_platform.readers.inspection import inspect_file
from gait_platform.readers.source import Source
from tests.readers.exports import CLEAN, gt3x_info, save, save_zip

TOO_MANY_ZEROS = limits.MIN_EXPANSION_CHECK_BYTES + 8 * limits.MB


def test_a_file_beyond_the_largest_size(tmp_path):
    with save(tmp_path / "a", CLEAN).open("r+b") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)  # sparse, so it takes no room
    with pytest.raises(RecordingError, match="more than 50,000 MB"):
        inspect_file(tmp_path / "a")


def test_a_gzip_that_expands_too_far(tmp_path):
    path = save(tmp_path / "a", gzip.compress(bytes(TOO_MANY_ZEROS)))
    with pytest.raises(RecordingError, match="over 600 times its size"):
        Source(path).read()


def test_a_zip_that_expands_too_far(tmp_path):
    members = {"info.txt": gt3x_info(), "log.bin": bytes(TOO_MANY_ZEROS)}
    with pytest.raises(RecordingError, match="over 600 times its size"):
        inspect_file(save_zip(tmp_path / "a", members, zipfile.ZIP_DEFLATED))


def test_too_many_columns(tmp_path):
    with pytest.raises(RecordingError, match="2,001 columns and the limit is 2,000"):
        inspect_file(save(tmp_path / "a", (",".join(["0.5"] * 2001) + "\n") * 3))


def test_a_line_without_end(tmp_path):
    with pytest.raises(RecordingError, match="longer than 1 MB"):
        inspect_file(save(tmp_path / "a", CLEAN + "1" * 2 * limits.LONGEST_LINE))
