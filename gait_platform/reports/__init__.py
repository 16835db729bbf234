"""Builds the HTML reports, with their tables and charts."""
