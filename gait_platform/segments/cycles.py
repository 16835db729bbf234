"""Groups gait events into gait cycles, using the best available sensors."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gait_platform.segments.bouts import intervals, walks_of
from gait_platform.segments.parameters import DEFAULT_PARAMETERS, GaitParameters
from gait_platform.segments.sources import MISSING_EVENT, Source, Track, choose_sources, only_within
from gait_platform.segments.steps import step_times_s
from gait_platform.segments.strides import Columns
from gait_platform.segments.synchrony import known_from_files, legs_agree
from gait_platform.signals import filters
from gait_platform.signals.origin import Origin
from gait_platform.signals.sensors import PLACEMENTS

PHASES = [
    *(f"{side}_{phase}_s" for side in ("right", "left") for phase in ("stride", "stance", "swing")),
    "initial_double_support_s",
    "terminal_double_support_s",
]
_COLUMNS = [
    *("start_s", "end_s", "side", "source", *PHASES),
    *("stride_s", "cadence_steps_per_min", "stance_s", "swing_s", "left_step_s", "right_step_s"),
]
_DROPPED_COLUMNS = ["start_s", "end_s", "source", "problem"]
_OUT_OF_ORDER, _DROPOUT = "events out of order", "samples are missing"


def find_gait_cycles(
    events: pd.DataFrame, bouts: pd.DataFrame, *, parameters: GaitParameters = DEFAULT_PARAMETERS
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Group gait events into strides, and time their phases.

    A cycle runs from one heel strike to the next of the same foot, lasts 0.6 to 3 s and lies within
    a bout. Each bout takes its cycles from one sensor: the best of those that saw nearly all of it.
    Force and gyroscopes come before accelerometers, the right leg before the left, and the trunk
    last. Where that sensor shows no strides for over 3 s, another takes over.

    A sensor on the other leg adds that leg's stance and swing. Double support and step times also
    need both legs on one clock, so they are NaN unless the legs' events are in a plausible order
    and do not drift apart. The trunk gives only stride time, cadence and step times. Two of its
    heel strikes within 0.45 s count as one step, unless the walk's rhythm shows them to be two.
    A wrist, thigh or phone gives only stride time and cadence, smoothed over a few strides.

    Parameters
    ----------
    events : DataFrame
        The result of `find_gait_events`.
    bouts : DataFrame
        The result of `find_walking_bouts` for the same recordings.
    parameters : GaitParameters, optional
        The limits of stride time. The numbers above are the defaults.

    Returns
    -------
    cycles : DataFrame
        One row per stride. Times are in seconds, and NaN where the sensors cannot give them.

        - `start_s`, `end_s`: the bounding heel strikes, from the start of the trial.
        - `side`: the foot of those heel strikes; missing where the sensor cannot tell.
        - `source`: the sensors used, joined by '+'.
        - `stride_s`, `stance_s`, `swing_s`, `cadence_steps_per_min`: of that foot's stride.
        - `{left,right}_{stride,stance,swing}_s`: of each foot. The other foot's stride and
          stance begin before the cycle, so they are NaN in the first cycle of a walk.
        - `{left,right}_step_s`: from the other foot's heel strike to this foot's.
        - `initial_double_support_s`: right heel strike to left toe-off.
        - `terminal_double_support_s`: left heel strike to right toe-off.
    dropped : DataFrame
        The strides with an event missing, repeated or out of order, or with a dropout in them:
        `start_s`, `end_s`, `source`, and the `problem` in words.

    Examples
    --------
    >>> bouts = find_walking_bouts(recordings)
    >>> cycles, dropped = find_gait_cycles(find_gait_events(recordings, bouts), bouts)
    >>> cycles[["stride_s", "stance_s"]].median()
    """
    return Cycles(events, bouts, {}, parameters).tables


def is_timed(cycles: pd.DataFrame) -> np.ndarray:
    """Flag the cycles with detected heel strikes, as opposed to those from a counting sensor.

    A wrist, thigh or phone only estimates step times from the periodicity of its signal.
    """
    counting = {name for name, placement in PLACEMENTS.items() if placement.counts_only}
    sources = cycles["source"].tolist() if "source" in cycles else [None] * len(cycles)
    return np.array([source not in counting for source in sources], bool)


@dataclass(frozen=True, eq=False)
class Cycles:
    """The strides and steps in a trial's events. `origins` describe the sensors' clocks."""

    events: pd.DataFrame
    bouts: pd.DataFrame
    origins: Mapping[str, Origin]
    parameters: GaitParameters

    @cached_property
    def sources(self) -> dict[Source, bool]:
        """Maps each source to whether it has two legs with synchronised clocks."""
        sources = choose_sources(self.events, walks_of(self.bouts))
        return {s: s.other is not None and self._agree(s.primary, s.other) for s in sources}

    @cached_property
    def tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The result of `find_gait_cycles`."""
        parts = [self._of_source(*source) for source in self.sources.items()]
        order = np.argsort(np.concatenate([[], *(part["start_s"] for part in parts)]))

        def column(name: str) -> np.ndarray:
            found = [part.get(name, np.full(len(part["start_s"]), np.nan)) for part in parts]
            return np.concatenate(found)[order] if parts else np.empty(0)

        is_valid = column("problem").astype(object) == ""
        return (
            pd.DataFrame({name: column(name)[is_valid] for name in _COLUMNS}),
            pd.DataFrame({name: column(name)[~is_valid] for name in _DROPPED_COLUMNS}),
        )

    @cached_property
    def step_times_s(self) -> np.ndarray:
        return step_times_s(self.sources)

    def _agree(self, primary: Track, other: Track) -> bool:
        known = known_from_files(*(self.origins.get(t.sensor, Origin()) for t in (primary, other)))
        return legs_agree(primary, other) if known is None else known

    def _of_source(self, source: Source, is_synchronised: bool) -> Columns:
        primary, strides = source.primary, source.primary.strides
        start_s, end_s = strides["start_s"], strides["end_s"]
        stride_s = end_s - start_s
        cycles = strides | {
            "stride_s": stride_s,
            "cadence_steps_per_min": 120 / np.maximum(stride_s, 1e-9),
            "source": np.full(len(stride_s), primary.sensor, object),
        }
        if primary.side:
            own = {
                "stance_s": strides["toe_off_s"] - start_s,
                "swing_s": end_s - strides["toe_off_s"],
            }
            cycles |= own | {
                f"{primary.side}_{n}": v for n, v in (own | {"stride_s": stride_s}).items()
            }
        else:
            middle_s = np.where(strides["side"] == "right", strides["middle_s"], np.nan)
            cycles |= {"left_step_s": middle_s - start_s, "right_step_s": end_s - middle_s}
        if source.other:
            cycles |= _with_other_leg(cycles, primary, source.other, is_synchronised)
        has_dropout = filters.covered_s(intervals(self.bouts), start_s, end_s) < stride_s - 1e-6
        has_dropout |= _has_imputed(primary, start_s, end_s)
        cycles["problem"] = np.where(has_dropout, _DROPOUT, cycles["problem"])
        # A span across a pause or a long gap is not a cycle, so it is not listed as dropped.
        is_cycle = filters.covered_s(source.periods, start_s, end_s) > stride_s - 1e-6
        is_cycle &= stride_s >= self.parameters.min_stride_s
        is_cycle &= stride_s <= self.parameters.max_stride_s
        return {name: values[is_cycle] for name, values in cycles.items()}


def _with_other_leg(
    cycles: Columns, primary: Track, other: Track, is_synchronised: bool
) -> Columns:
    """Compute the other leg's columns, from its swing that ends within each cycle."""
    start_s, end_s, toe_off_s = cycles["start_s"], cycles["end_s"], cycles["toe_off_s"]
    strike_s = only_within(other.strikes_s, start_s, end_s)
    other_toe_off_s, before_s = (
        np.r_[np.nan, times_s][times_s.searchsorted(strike_s)]
        for times_s in (other.toe_offs_s, other.strikes_s)
    )
    is_complete = (strike_s - other_toe_off_s < cycles["stride_s"]) & ~(other_toe_off_s < before_s)
    is_complete &= ~_has_imputed(other, other_toe_off_s, strike_s)
    before_s[strike_s - before_s > 1.5 * cycles["stride_s"]] = np.nan  # from an earlier walk
    before_s[_has_imputed(other, before_s, before_s)] = np.nan
    added = {
        f"{other.side}_stride_s": strike_s - before_s,
        f"{other.side}_stance_s": other_toe_off_s - before_s,
        f"{other.side}_swing_s": strike_s - other_toe_off_s,
    }
    problem, is_used = cycles["problem"], is_complete
    if is_synchronised:
        supports_s = [other_toe_off_s - start_s, toe_off_s - strike_s][
            :: 1 if primary.side == "right" else -1
        ]
        added |= {
            "initial_double_support_s": supports_s[0],
            "terminal_double_support_s": supports_s[1],
            f"{other.side}_step_s": strike_s - start_s,
            f"{primary.side}_step_s": end_s - strike_s,
        }
        is_used = is_complete & (np.minimum(*supports_s) > 0)
        # An isolated inconsistent cycle may be either leg's error, so it is dropped. Several in a
        # row point to the other sensor, so the primary leg is then used alone.
        is_settled = np.pad(is_used | (problem != ""), 1, constant_values=True)
        is_isolated = ~is_used & is_settled[:-2] & is_settled[2:] & (problem == "")
        problem = np.where(
            is_isolated, np.where(is_complete, _OUT_OF_ORDER, MISSING_EVENT), problem
        )
    both = "+".join(sorted([primary.sensor, other.sensor]))
    return {name: np.where(is_used, values, np.nan) for name, values in added.items()} | {
        "source": np.where(is_used | (problem != ""), both, cycles["source"]),
        "problem": problem,
    }


def _has_imputed(track: Track, start_s: np.ndarray, end_s: np.ndarray) -> np.ndarray:
    return track.imputed_s.searchsorted(end_s, "right") > track.imputed_s.searchsorted(start_s)
