"""From a file to a Recording. Formats are recognised by content."""

from gait_platform.readers.ingest import read_recording
from gait_platform.readers.source import Source
from gait_platform.readers.stream import Chunk, Stream

__all__ = ["Chunk", "Source", "Stream", "read_recording"]
