"""Compares any daily series of one person with that person's own baseline.

`monitor` runs the tests. It builds on `baseline`, `scatter` (the day-to-day standard deviation),
`estimates` and `episodes`. `power` gives the smallest change that it can detect. Days are whole
numbers in increasing order, as given by `day_numbers`. No day's result depends on a later day.
"""
