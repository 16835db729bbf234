"""From a file to a Recording. Formats are recognised by content."""
