"""Exports a study's tables, figures and methods, for a paper or a statistics package."""
