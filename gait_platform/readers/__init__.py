"""From a file to a Recording. Formats are recognised by content."""

from gait_platform.readers.ingest import read_recording

__all__ = ["read_recording"]
