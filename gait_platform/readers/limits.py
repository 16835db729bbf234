"""Limits far above real use, so that a wrong or hostile file is refused quickly."""

from gait_platform.errors import RecordingError

MB = 2**20
LARGEST_FILE = 50_000 * MB  # also once unpacked
LARGEST_IN_MEMORY = 500 * MB  # workbooks, zipped tables and manifests, which are read whole
LONGEST_LINE = MB
MOST_COLUMNS = 2000
# Even a sensor left on a desk does not compress this well. Small files may expand as they like.
GREATEST_EXPANSION, EXPANSION_FROM = 600, 64 * MB


def check_size(unpacked: int, packed: int, largest: int = LARGEST_FILE) -> None:
    if unpacked > largest:
        raise RecordingError(
            f"the file holds more than {largest // MB:,} MB, which is the limit. "
            "Split it into shorter files."
        )
    if unpacked > max(EXPANSION_FROM, GREATEST_EXPANSION * packed):
        raise RecordingError(
            f"the file unpacks to over {GREATEST_EXPANSION} times its size, which is the limit. "
            "If it is a real recording, unpack it first."
        )


def check_width(columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise RecordingError(
            f"the table has {columns:,} columns and the limit is {MOST_COLUMNS:,}. "
            "Export one row per sample, with only the columns needed."
        )
