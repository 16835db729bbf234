"""Chooses, for each period of walking, the sensor that its strides and steps are taken from.

Each sensor times strides on its own clock, so one sensor is always enough. A sensor on the other
leg only adds to them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import ndimage

from gait_platform.segments.leg_walking import MAX_SLOW_STRIDE_S
from gait_platform.segments.rhythm_steps import periods_of_steps
from gait_platform.segments.strides import Columns
from gait_platform.segments.trunk_steps import is_distinct_step, trunk_strides
from gait_platform.signals import filters, periods

MISSING_EVENT = "an event is missing or repeated"
_METHODS = ("force", "gyroscope", "accelerometer", "trunk", "rhythm")  # the most precise first
_MISSED_SWING_RATIO = 1.75  # times the neighbouring strides: a whole swing was missed
# A track is good enough if it covers this share of the time that the best leg covers, and this
# share of what the trunk covers. The trunk is less exact, so a leg may cover less and still win.
_MIN_COVERAGE, _MIN_COVERAGE_OF_TRUNK = 0.9, 0.7
_MAX_HOLE_S = 3.0  # a longer time without strides is offered to the other sensors


@dataclass(frozen=True, eq=False)
class Track:
    """The events that one method found in one sensor. `side` is None unless it is one leg's.

    `strike_sides` is the side of each heel strike, and `imputed_s` the times of those events that
    were found in a filled dropout.
    """

    sensor: str
    method: str
    side: str | None
    strikes_s: np.ndarray
    strike_sides: np.ndarray
    toe_offs_s: np.ndarray
    imputed_s: np.ndarray
    walking: np.ndarray

    @property
    def rank(self) -> tuple[object, ...]:
        """Lower is better. Force and gyroscope rank equally, and then the right leg comes first."""
        precision = _METHODS.index(self.method)
        return (
            max(precision, 1),
            self.side != "right",
            precision,
            self.sensor == "chest",
            self.sensor,
        )

    @cached_property
    def strides(self) -> Columns:
        """The track's strides: `start_s`, `end_s`, `side` and any `problem`. A leg's also have
        `toe_off_s`, and the trunk's `middle_s`, the other foot's heel strike."""
        if self.side is None:
            strides, is_complete = trunk_strides(self.strikes_s, self.strike_sides, self.walking)
        else:
            start_s, end_s = self.strikes_s[:-1], self.strikes_s[1:]
            toe_off_s = only_within(self.toe_offs_s, start_s, end_s)
            typical_s = _local_median_s(end_s - start_s)
            is_complete = (toe_off_s > start_s) & (
                end_s - start_s <= _MISSED_SWING_RATIO * typical_s
            )
            sides = np.full(len(start_s), self.side, object)
            strides = {"start_s": start_s, "end_s": end_s, "side": sides, "toe_off_s": toe_off_s}
        return strides | {"problem": np.where(is_complete, "", MISSING_EVENT).astype(object)}

    @cached_property
    def missed_strikes_s(self) -> np.ndarray:
        """The midpoints of a leg's strides that last about twice as long as their neighbours."""
        stride_s = np.diff(self.strikes_s) if self.side else np.empty(0)
        is_doubled = np.abs(stride_s / _local_median_s(stride_s) - 2) < 2 - _MISSED_SWING_RATIO
        return (self.strikes_s[: len(stride_s)] + stride_s / 2)[is_doubled]

    @cached_property
    def covered(self) -> np.ndarray:
        """The periods in which the track accounts for every step."""
        spans = np.column_stack([self.strides["start_s"], self.strides["end_s"]])
        is_counted = self.strides["problem"] == ""
        is_counted |= np.diff(self.missed_strikes_s.searchsorted(spans))[:, 0] > 0
        return periods.union(spans[is_counted & (np.diff(spans)[:, 0] <= MAX_SLOW_STRIDE_S)])


@dataclass(frozen=True, eq=False)
class Source:
    """In these `periods`, strides are timed by `primary`. `other` is the other leg's best track."""

    periods: np.ndarray
    primary: Track
    other: Track | None


def choose_sources(events: pd.DataFrame, walking: np.ndarray) -> list[Source]:
    """Assign each walk to the best-ranked track among those with nearly the highest coverage.

    Where that track has no strides for over 3 s and another has, the choice is made again. A wrist,
    thigh or phone has events only where no better sensor works, so it keeps those periods.
    """
    tracks = sorted(_tracks(events, walking), key=lambda track: track.rank)
    assigned, unassigned = dict.fromkeys(tracks, periods.NONE), walking
    for track in (track for track in tracks if track.method == "rhythm"):
        counted = periods_of_steps(track.strikes_s, _MAX_HOLE_S)
        assigned[track] = periods.intersection(unassigned, counted)
        unassigned = periods.difference(unassigned, counted)
    tracks = [track for track in tracks if track.method != "rhythm"]
    while tracks and len(unassigned):
        best, reassigned = _best(tracks, unassigned), []
        for number in np.unique(best):
            track, own = tracks[number], unassigned[best == number]
            holes = periods.longer_than(periods.difference(own, track.covered), _MAX_HOLE_S)
            holes = holes[_coverage_s(tracks, holes).max(axis=0) > _MAX_HOLE_S]
            assigned[track] = periods.union(assigned[track], periods.difference(own, holes))
            reassigned.append(holes)
        unassigned = periods.union(*reassigned)
    sources = []
    for primary, spans_s in assigned.items():
        others = [t for t in tracks if primary.side and t.side not in (None, primary.side)]
        if others and len(spans_s):
            best = _best(others, spans_s)
            sources += [Source(spans_s[best == n], primary, others[n]) for n in np.unique(best)]
        elif len(spans_s):
            sources.append(Source(spans_s, primary, None))
    return sources


def covers_all(sources: list[Source], walking: np.ndarray) -> bool:
    """Whether one leg source covers the walking so well that trunk events would not be used."""
    covered = periods.union(*(periods.intersection(s.periods, s.primary.covered) for s in sources))
    holes = periods.longer_than(periods.difference(walking, covered), _MAX_HOLE_S)
    enough_s = _MIN_COVERAGE_OF_TRUNK * periods.durations_s(walking)
    is_covered = np.all(filters.covered_s(covered, *walking.T) >= enough_s)
    return bool(is_covered) and not len(holes) and len(sources) == 1


def only_within(times_s: np.ndarray, start_s: np.ndarray, end_s: np.ndarray) -> np.ndarray:
    """Return the one time that lies in each span; NaN where there is none, or more than one."""
    first, last = np.searchsorted(times_s, [start_s, end_s])
    return np.where(last - first == 1, np.append(times_s, np.nan)[first], np.nan)


def _local_median_s(stride_s: np.ndarray) -> np.ndarray:
    return ndimage.median_filter(stride_s, 5, mode="mirror")


def _coverage_s(tracks: list[Track], spans: np.ndarray) -> np.ndarray:
    return np.array([filters.covered_s(track.covered, *spans.T) for track in tracks])


def _inner_holes_s(track: Track, spans: np.ndarray) -> np.ndarray:
    """Sum the track's holes (no strides) of 3 to 6 s in each span. Another track will fill them.

    They count as covered. Otherwise one hole would rule a track out in a stream's short window but
    not in the whole walk, and live and batch scoring would time strides by different feet.
    """
    holes = periods.longer_than(periods.gaps(track.covered), _MAX_HOLE_S)
    holes = holes[periods.durations_s(holes) <= 2 * _MAX_HOLE_S]
    total_s = np.append(0, np.cumsum(periods.durations_s(holes)))
    first = holes[:, 0].searchsorted(spans[:, 0], "right")
    return total_s[np.maximum(holes[:, 1].searchsorted(spans[:, 1]), first)] - total_s[first]


def _best(tracks: list[Track], spans: np.ndarray) -> np.ndarray:
    """Return for each span the index of the first track with nearly the highest coverage."""
    is_leg = np.array([[track.side is not None] for track in tracks])
    strikes = np.array(
        [
            np.diff(t.strikes_s.searchsorted(spans) + t.missed_strikes_s.searchsorted(spans))[:, 0]
            for t in tracks
        ]
    )
    coverage = _coverage_s(tracks, spans) + [_inner_holes_s(track, spans) for track in tracks]
    coverage = np.where(coverage.any(axis=0), coverage, strikes)  # too short for any stride
    needed = np.where(is_leg, _MIN_COVERAGE, _MIN_COVERAGE_OF_TRUNK) * coverage
    is_good = coverage >= needed.max(axis=0)
    # A leg that misses most swings covers as much time as the other, with fewer strides.
    max_strikes = (strikes * is_leg * is_good).max(axis=0)
    return (is_good & (~is_leg | (strikes >= _MIN_COVERAGE * max_strikes - 1))).argmax(axis=0)


def _tracks(events: pd.DataFrame, walking: np.ndarray) -> list[Track]:
    sensors, methods = (events[name].to_numpy(object) for name in ("sensor", "method"))
    times_s, is_strike = (
        events["time_s"].to_numpy(float),
        events["event"].to_numpy() == "heel_strike",
    )
    sides = events["side"].to_numpy(object, na_value="")
    is_imputed = events["is_imputed"].eq(True).to_numpy() if "is_imputed" in events else False
    tracks = []
    for sensor, method in set(zip(sensors, methods, strict=True)):
        is_own = (sensors == sensor) & (methods == method)
        rows = np.flatnonzero(is_own & is_strike)
        rows = rows[np.argsort(times_s[rows])]
        if method == "trunk":
            rows = rows[is_distinct_step(times_s[rows], sides[rows])]
        side = None if method in ("trunk", "rhythm") else sides[is_own][0]
        toe_offs_s, imputed_s = (np.sort(times_s[is_own & are]) for are in (~is_strike, is_imputed))
        tracks.append(
            Track(sensor, method, side, times_s[rows], sides[rows], toe_offs_s, imputed_s, walking)
        )
    return tracks
