"""Reads sensor files into Recordings. A file's format is recognised by its content."""

from gait_platform.readers.ingest import read_recording
from gait_platform.readers.source import Source
from gait_platform.readers.stream import Chunk, Stream

__all__ = ["Chunk", "Source", "Stream", "read_recording"]
