"""Parses dates and times in the formats that people and devices write."""

import calendar
import datetime as dt
import re
from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gait_platform.readers.spec import DateOrder

DAY_S = 86_400
_MONTHS = {name.lower(): number for number, name in enumerate(calendar.month_abbr) if name}
_DATE = (
    r"(?P<date>\d{1,4}[-/. ] ?(?:\d\d?|[A-Za-z]{3,9})[-/., ] ?\d{1,4}"
    r"|[A-Za-z]{3,9}\.? \d\d?,? \d{4}|\d{8})"
)
_TIME = (
    r"(?P<hour>\d\d?)[:.](?P<minute>\d\d?)(?:[:.](?P<second>\d\d?)(?:[.,:_](?P<fraction>\d+))?)?"
    r" ?(?P<half>[AaPp][Mm])? ?(?P<zone>Z|UTC|[+-]\d\d(?::?\d\d)?)?"
)
_STAMP = re.compile(rf"^\s*(?:{_DATE}[ T_,]+)?{_TIME}\s*$")
_DAY = re.compile(rf"^\s*{_DATE}(?:[ T_,]+{_TIME})?\s*$")


class AmbiguousDateError(ValueError):
    """A date such as 03/04/2021 could have either the day or the month first."""


def parse_date(text: str, order: DateOrder | None = None) -> dt.date:
    """Parse a date, ignoring any time after it. Raise ValueError if the text is not a date."""
    match = _DAY.match(text)
    if not match:
        raise ValueError(text)
    date = match["date"]
    parts = (
        re.findall(r"\d+|[A-Za-z]+", date)
        if not date.isdigit()
        else [date[:4], date[4:6], date[6:]]
    )
    if parts[0].isalpha():
        month, day, year = parts
    elif len(parts[0]) == 4:
        year, month, day = parts
    elif parts[1].isalpha() or parts[0] == parts[1]:
        day, month, year = parts
    elif order := order or date_order([text]):
        day, month, year = parts if order == "day_first" else (parts[1], parts[0], parts[2])
    else:
        raise AmbiguousDateError(text)
    if len(year) not in (2, 4):
        raise ValueError(text)
    number = int(month) if month.isdigit() else _MONTHS.get(month[:3].lower(), 0)
    return dt.date(int(year) + (2000 if len(year) == 2 else 0), number, int(day))


def is_date(text: str) -> bool:
    """Return whether the text is written as a date, with no time."""
    return bool(re.fullmatch(_DATE, text.strip()))


def date_order(texts: Iterable[str]) -> DateOrder | None:
    """Infer the order of day and month from the dates. Dates with points put the day first."""
    found: set[DateOrder] = set()
    for text in texts:
        if match := re.match(r"\s*(\d\d?)([-/. ]) ?(\d\d?)[-/. ]", text):
            if int(match[3]) > 12:
                found.add("month_first")
            elif int(match[1]) > 12 or match[2] == ".":
                found.add("day_first")
    return found.pop() if len(found) == 1 else None


def order_of_pattern(pattern: str) -> DateOrder | None:
    """Return the order of day and month in a pattern such as dd/MM/yyyy."""
    match = re.search(r"\b([dD]+|[mM]+)[-/.](?:[dD]+|[mM]+)[-/.][yY]+", pattern)
    return None if not match else "day_first" if match[1][0] in "dD" else "month_first"


def split_stamp(text: str) -> tuple[str | None, str | None] | None:
    """Return a timestamp's date and zone, either of which may be None, or None for other text."""
    match = _STAMP.match(text)
    return (match["date"], match["zone"]) if match and match["second"] else None


def parse_offset_s(text: str) -> float | None:
    """Parse a UTC offset such as '+01:00', 'GMT -4', '02:00:00' or 'Z'."""
    if match := re.search(r"([+-]?)\s*(\d\d?):?(\d\d)?", text):
        return int(f"{match[1]}1") * (3600 * int(match[2]) + 60 * int(match[3] or 0))
    return 0 if text.strip() in ("Z", "UTC", "GMT") else None


def stamp_seconds(text: str, order: DateOrder | None = None) -> float:
    return float(stamps_to_seconds(pa.chunked_array([[text]]), order)[0])


def stamps_to_seconds(
    cells: pa.ChunkedArray, order: DateOrder | None, use_dates: bool = True
) -> np.ndarray:
    """Convert timestamps to seconds since 1970, or since midnight if they have no date.

    Timestamps with a zone are converted to UTC. A cell that is not a timestamp becomes NaN.
    """
    seconds = _from_iso(cells) if use_dates else None
    seconds = _by_minute(cells, order, use_dates) if seconds is None else seconds
    return _from_any(cells, order, use_dates) if seconds is None else seconds


def _from_iso(cells: pa.ChunkedArray) -> np.ndarray | None:
    for zone in (None, "UTC"):
        with suppress(pa.ArrowInvalid):
            pc.cast(cells[:5], pa.timestamp("ns", zone))  # failing on every row is slow
            stamps = pc.cast(pc.cast(cells, pa.timestamp("ns", zone)), pa.int64())
            return pc.cast(stamps, pa.float64(), safe=False).to_numpy() / 1e9
    return None


def _by_minute(
    cells: pa.ChunkedArray, order: DateOrder | None, use_dates: bool
) -> np.ndarray | None:
    """Parse each distinct minute and each distinct second only once, since many rows share them."""
    ending = re.search(r"(?<=:)\d\d[.,:]\d+$", (len(cells) and cells[0].as_py()) or "")
    if not ending or cells.null_count:
        return None
    cut = -len(ending[0])
    minutes, seconds = (
        pc.utf8_slice_codeunits(cells, *part).combine_chunks().dictionary_encode()
        for part in ((0, cut), (cut, None))
    )
    if not all(re.search(r"\d:\d\d:$", text) for text in minutes.dictionary.to_pylist()):
        return None
    total = np.zeros(len(cells))
    for coded, before, after in ((minutes, "", "00"), (seconds, "0:00:", "")):
        texts = pa.chunked_array([pc.binary_join_element_wise(before, coded.dictionary, after, "")])
        total += _from_any(texts, order, use_dates)[coded.indices.to_numpy()]
    return None if np.isnan(total).any() else total


def _from_any(cells: pa.ChunkedArray, order: DateOrder | None, use_dates: bool) -> np.ndarray:
    parts = pc.extract_regex(cells, _STAMP.pattern)

    def field(name: str) -> pa.ChunkedArray:
        return pc.struct_field(parts, name)

    def number(name: str, before: str = "0") -> np.ndarray:
        digits = pc.binary_join_element_wise(before, field(name), "")
        return pc.cast(digits, pa.float64()).to_numpy()

    def per_value(name: str, convert: Callable[[str], float | None]) -> np.ndarray:
        coded = field(name).fill_null("").combine_chunks().dictionary_encode()
        values = [convert(text) if text else 0 for text in coded.dictionary.to_pylist()]
        return np.array(values, float)[coded.indices.to_numpy()]

    def midnight_s(date: str) -> float:
        try:
            return (parse_date(date, order) - dt.date(1970, 1, 1)).days * DAY_S
        except ValueError:
            return np.nan

    half = per_value("half", lambda text: 1 if text.lower() == "am" else 2)
    hour = np.where(half > 0, number("hour") % 12 + 12 * (half - 1), number("hour"))
    seconds = 3600 * hour + 60 * number("minute") + number("second") + number("fraction", "0.")
    if not use_dates:
        return seconds
    return seconds + per_value("date", midnight_s) - per_value("zone", parse_offset_s)
