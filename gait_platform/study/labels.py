"""Normalises label text, and infers whether a column holds numbers, yes/no flags or text."""

import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import Literal

LabelType = Literal["number", "flag", "text"]

_YES, _NO = {"yes", "y", "true", "t", "wahr", "vrai"}, {"no", "n", "false", "f", "falsch", "faux"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_UNITS = {"kg", "g", "lb", "lbs", "n", "m", "cm", "mm", "s", "min", "deg", "pct", "kmh", "years"}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_MISSING_VALUES = {"na", "n/a", "#n/a", "nan", "null", "-"}


def plain_text(text: str) -> str:
    """Normalise characters that look alike: decomposed accents from macOS, and no-break spaces."""
    return unicodedata.normalize("NFC", text).replace("\xa0", " ")


def joined_words(name: str) -> str:
    """Convert a name to snake case: `Load (kg)` and `Load Kg` both become `load_kg`."""
    return "_".join(re.findall(r"[^\W_]+", name.lower().replace("%", " pct")))


def without_unit(cells: list[str], column: str) -> list[str]:
    """Strip the unit from cells such as `12.5 kg`, if the column's name ends in the same unit."""
    *words, unit = joined_words(column).split("_")
    spelled = {"pct": "%", "deg": "°|deg"}.get(unit, f"{re.escape(unit)}s?")
    with_unit = re.compile(rf"([+\-−]?[\d.,]+) ?(?:{spelled})\.?", re.I)
    is_measure = words and unit in _UNITS
    return [m[1] if (m := with_unit.fullmatch(c)) else c for c in cells] if is_measure else cells


def as_number(text: str) -> float | None:
    return float(text) if _NUMBER.fullmatch(text) and math.isfinite(float(text)) else None


def as_csv_cell(cell: object) -> object:
    """Prefix a quote to text that a spreadsheet would run as a formula (CSV injection)."""
    if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS):
        return cell if as_number(cell) is not None else f"'{cell}"
    return cell


def as_flag(text: str) -> bool | None:
    word = text.lower()
    if word in _YES | {"1", "1.0", "x"}:
        return True
    return False if word in _NO | {"0", "0.0", ""} else None


def label_type(values: Iterable[str]) -> LabelType:
    given = set(values)
    if given and given <= {"yes", "no"}:
        return "flag"
    is_code = any(re.match(r"0\d+$", value) for value in given)  # 007 is an identifier
    return "number" if not is_code and all(as_number(v) is not None for v in given) else "text"


def with_one_spelling(values: dict[str, str]) -> dict[str, str]:
    """If the values are numbers, spell equal ones alike: 1 and 1.0 both become 1."""
    if label_type(values.values()) != "number":
        return values
    shortest = {Decimal(v): v for v in sorted(values.values(), key=lambda v: (-len(v), v))}
    return {key: shortest[Decimal(value)] for key, value in values.items()}


def tidy_column(cells: list[str], has_decimal_commas: bool) -> list[str]:
    """Normalise the spelling of a column that holds only numbers, or only yes and no.

    1,500 is read as 1.5 only if the comma cannot be a thousands separator in that file.
    """
    cleared = ["" if cell.lower() in _MISSING_VALUES else cell for cell in cells]
    words = {cell.lower() for cell in cleared if cell}
    # A single N or F could also be a class, such as normal or female.
    is_unambiguous = any(len(word) > 1 for word in words) or words == {"y", "n"}
    if is_unambiguous and words <= _YES | _NO | {"0", "1"}:
        return [cell and ("yes" if as_flag(cell) else "no") for cell in cleared]
    numbers = [cell.replace("−", "-") for cell in cleared]
    with_commas = [cell for cell in numbers if "," in cell]
    could_be_thousands = all(re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", cell) for cell in with_commas)
    if has_decimal_commas or not could_be_thousands:
        numbers = [cell.replace(",", ".") for cell in numbers]
    is_numeric = words and all(as_number(cell) is not None for cell in numbers if cell)
    return numbers if is_numeric else cells
