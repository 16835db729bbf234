"""Finds the rows of units and of totals that people add to trials.csv and subjects.csv."""

import re

from gait_platform.study.labels import as_number, joined_words

_UNITS = {
    "kg": r"kgs?|kilograms?",
    "lb": r"lbs?|pounds?",
    "m": r"m|met(er|re)s?",
    "cm": r"cm|centimet(er|re)s?",
    "in": r"in|inch(es)?",
    "s": r"s|secs?|seconds?",
    "min": r"mins?|minutes?",
    "years": r"y|yrs?|years?",
    **{unit: unit for unit in ("g", "n", "mm", "ms", "hz", "deg", "m/s", "km/h", "%", "°")},
}
_NO_UNIT = re.compile(r"|-+|–|n/?a|units?|id|text|date|path|file|[ymd]+([-/.][ymd]+){2}|[(\[].*")
_TOTAL = re.compile(r"(grand )?totals?|sum|summe|gesamt|mean|average|avg|median|sd|std", re.I)


def unit_named(text: str) -> str | None:
    """Return the standard spelling of a unit such as '(Metres)', or None for other text."""
    bare = text.lower().strip("()[] ")
    return next((unit for unit, spelled in _UNITS.items() if re.fullmatch(spelled, bare)), None)


def is_units_row(row: dict[str, str]) -> bool:
    """Return whether a row, by column name, has no subject and holds nothing but units."""
    others = [cell for cell in row.values() if not _NO_UNIT.fullmatch(cell.lower())]
    has_units = any(map(unit_named, row.values())) or any(c[:1] in "([" for c in row.values() if c)
    return has_units and row["subject"] not in others and all(map(unit_named, others))


def is_totals_row(row: dict[str, str]) -> bool:
    """Return whether a row holds numbers and a word such as 'Total', in place of a subject."""
    words = [cell for cell in row.values() if cell and as_number(cell.replace(",", ".")) is None]
    is_total = len(set(words)) == 1 and _TOTAL.fullmatch(words[0].rstrip(": "))
    return bool(is_total) and row["subject"] in ("", words[0])


def contradicts(name: str, unit_cell: str) -> bool:
    """Return whether a cell in the row of units differs from the unit in its column's name."""
    *words, last = joined_words(name).split("_")
    named, given = unit_named(last) if words else None, unit_named(unit_cell)
    return bool(named and given and named != given.split("/")[-1])
