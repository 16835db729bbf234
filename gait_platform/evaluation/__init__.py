"""Splits, metrics and the evidence that every method is judged by."""
