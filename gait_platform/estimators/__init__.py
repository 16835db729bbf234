"""Base classes and helpers for the estimators of all methods."""
