"""Cross-validation splits, metrics and statistical tests that all methods share."""
