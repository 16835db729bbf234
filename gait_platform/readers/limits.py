"""Limits far above real use, so that a wrong or hostile file is refused quickly."""

from gait_platform.errors import RecordingError

MB = 2**20
MAX_FILE_BYTES = 50_000 * MB  # packed or unpacked
MAX_IN_MEMORY_BYTES = 500 * MB  # for files read whole: workbooks, zipped tables, manifests
LONGEST_LINE = MB
MAX_COLUMNS = 2000
# Even data from a motionless sensor does not compress this well. Small files are exempt.
MAX_EXPANSION, MIN_EXPANSION_CHECK_BYTES = 600, 64 * MB


def check_size(unpacked: int, packed: int, max_bytes: int = MAX_FILE_BYTES) -> None:
    if unpacked > max_bytes:
        raise RecordingError(
            f"the file holds more than {max_bytes // MB:,} MB, which is the limit. "
            "Split it into shorter files."
        )
    if unpacked > max(MIN_EXPANSION_CHECK_BYTES, MAX_EXPANSION * packed):
        raise RecordingError(
            f"the file unpacks to over {MAX_EXPANSION} times its size, which is the limit. "
            "If it is a real recording, unpack it first."
        )


def check_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise RecordingError(
            f"the table has {columns:,} columns and the limit is {MAX_COLUMNS:,}. "
            "Export one row per sample, with only the columns needed."
        )
