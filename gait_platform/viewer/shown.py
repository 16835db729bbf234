"""Converts a trial into the compressed JSON data that the viewer's JavaScript reads."""

import base64
import datetime as dt
import html
import textwrap
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gait_platform.evaluation.results import Tables
from gait_platform.segments.bouts import intervals
from gait_platform.signals import Recording, filters, periods
from gait_platform.signals.sensors import placement_of

SEGMENTS = (
    "walking_bouts",
    "gait_events",
    "turns",
    "wear_periods",
    "dropped_cycles",
    "signal_faults",
)
_UNITS = {"acc": "m/s²", "gyr": "deg/s", "force": "N"}
_AXES = ("up", "right", "forward")
_ALL_SENSORS = "all sensors"
_AROUND_BOUT_S = (-3, 3)
_MAX_INT16 = 32_767
_AXIS_LETTERS = 18
_CLOCK_STEP_S = 900  # every change of a time zone's offset falls on a quarter of an hour


@dataclass(frozen=True, eq=False)
class ViewerTrial:
    """A trial's signals and annotations, as the viewer shows them.

    `tables` holds the `SEGMENTS`, and for a study's trial also its exclusions, carries and
    predictions. `key` then identifies it as an `exclude` entry in study.yaml would, and
    `quantities` says what each analysis estimates. `started_at` is the clock time at 0 s.
    """

    title: str
    recordings: Mapping[str, Recording]
    tables: Tables
    notes: list[str]
    started_at: dt.datetime | None = None
    key: dict[str, str] = field(default_factory=dict)
    quantities: Mapping[str, str] = field(default_factory=dict)

    def to_payload(self, max_values: float) -> dict[str, Any]:
        values = sum(v.size for r in self.recordings.values() for v in r.channels.values())
        bouts_s = filters.join(intervals(self.tables["walking_bouts"]) + _AROUND_BOUT_S, 0)
        events = self.tables["gait_events"]
        sensors = [
            _sensor(name, recording, max_values / values, bouts_s)
            | {"events": _events(events[events["sensor"] == name])}
            for name, recording in self.recordings.items()
        ]
        start_s = min(recording.start_s for recording in self.recordings.values())
        end_s = max(recording.end_s for recording in self.recordings.values())
        walking_s = periods.intersection(
            periods.union(intervals(self.tables["walking_bouts"])), np.array([[start_s, end_s]])
        )
        no_walking = ["No walking was found in this signal."] * (not len(walking_s))
        return {
            "title": self.title,
            "notes": [*no_walking, *self.notes, *self._fault_notes()],
            "key": self.key,
            "range": [start_s, end_s],
            "clock": _clock(self.started_at, end_s) if self.started_at else [],
            "sensors": sensors,
            "lanes": {name: _spans(rows) for name, rows in self._lanes().items() if len(rows)},
            "estimates": list(self._estimates()),
        }

    def _estimates(self) -> Iterator[dict[str, Any]]:
        """Yield each analysis's frames, or the trial's own score if that is what raises alerts."""
        no_rows = pd.DataFrame(columns=["analysis"])
        for name, frames in self.tables.get("frame_predictions", no_rows).groupby("analysis"):
            whole = self.tables["predictions"].query("analysis == @name").dropna(subset="threshold")
            if len(whole):
                frames = whole.assign(start_s=frames["start_s"].min(), end_s=frames["end_s"].max())
            quantity = textwrap.wrap(self.quantities.get(name, "estimate"), _AXIS_LETTERS)
            yield _points(frames) | {
                "name": "<br>".join(map(_as_text, [f"{name}:", *quantity])),
                "threshold": next(iter(whole["threshold"]), None),
            }

    def _fault_notes(self) -> list[str]:
        faults = self.tables["signal_faults"][["sensor", "message"]].drop_duplicates()
        return [f"{sensor}: {message}" for sensor, message in faults.to_numpy()]

    def _lanes(self) -> Tables:
        """Return the annotation rows by name, as tables with `start_s`, `end_s` and `text`."""
        tables, gaps, unworn = self.tables, [], []
        wear, ends = tables["wear_periods"], {"start_s": 0, "end_s": np.inf, "sensor": _ALL_SENSORS}
        excluded = tables.get("exclusions", pd.DataFrame(columns=[*ends, "reason"])).fillna(ends)
        for sensor, recording in self.recordings.items():
            runs_s = np.array([(run.start_s, run.end_s) for run in recording.runs()])
            gaps += [(*span, sensor) for span in periods.gaps(runs_s)]
            known_s = periods.union(
                intervals(wear[wear["sensor"] == sensor]),
                intervals(excluded[excluded["sensor"].isin([sensor, _ALL_SENSORS])]),
            )
            unworn += [(a, b, sensor) for a, b in periods.difference(runs_s, known_s) if b - a > 1]
        columns, turns = ["start_s", "end_s", "text"], tables["turns"]
        faults = tables["signal_faults"]
        described = [
            f"{s}: {k.replace('_', ' ')}" for s, k in faults[["sensor", "kind"]].to_numpy()
        ]
        lanes = {
            "walking": tables["walking_bouts"].rename(columns={"sensor": "text"}),
            "turn": turns.assign(text=turns["angle_deg"].map("{:+.0f}°".format)),
            "dropped cycle": tables["dropped_cycles"].rename(columns={"problem": "text"}),
            "fault": faults.assign(text=described),
            "gap": pd.DataFrame(gaps, columns=columns),
            "not worn": pd.DataFrame(unworn, columns=columns),
        }
        if "exclusions" in tables:
            last_s = max(recording.end_s for recording in self.recordings.values())
            excluded = excluded.assign(end_s=excluded["end_s"].clip(upper=last_s))
            lanes["excluded"] = excluded.assign(text=excluded["sensor"] + ": " + excluded["reason"])
            lanes["carrying"] = tables["carries"].rename(columns={"analysis": "text"})
        return lanes


def _clock(started_at: dt.datetime, end_s: float) -> list[tuple[float, float]]:
    """Return (start time, clock offset) pairs. A daylight saving time change adds a pair.

    Adding the offset to a time in the trial gives the local clock's seconds since 1970.
    """
    start = started_at if started_at.tzinfo else started_at.replace(tzinfo=dt.UTC)
    zero_s, offsets = start.timestamp(), list[tuple[float, float]]()
    for time_s in np.arange(-(zero_s % _CLOCK_STEP_S), end_s + 1, _CLOCK_STEP_S).tolist():
        ahead = dt.datetime.fromtimestamp(round(zero_s + time_s), start.tzinfo).utcoffset()
        offset_s = zero_s + (ahead.total_seconds() if ahead else 0)
        if not offsets or offsets[-1][1] != offset_s:
            offsets.append((time_s, offset_s))
    return offsets


def _sensor(name: str, recording: Recording, share: float, bouts_s: np.ndarray) -> dict[str, Any]:
    """Encode a sensor, reduced to about `share` of its samples by min-max decimation.

    Walking bouts keep every sample, until they fill 80% of that budget.
    """
    channels = {
        kind: values.sum(axis=1, keepdims=True) if kind == "force" else values
        for kind, values in recording.channels.items()
    }
    ticks, thinned_s, step = recording.ticks, np.empty((0, 2)), 1
    is_first = np.diff(ticks, prepend=ticks[0] - 2) > 1  # marks the start of each gap-free run
    if share < 1:
        step = int(np.ceil(10 / share))  # two rows per step use a fifth of the budget
        is_full_rate = np.zeros(len(ticks), bool)
        for bout_s in bouts_s:
            is_full_rate[recording.rows(*bout_s)] = True
        is_full_rate &= np.cumsum(is_full_rate) <= 0.8 * share * len(ticks)
        is_edge = np.diff(is_full_rate, prepend=True)
        is_start = is_full_rate | is_edge | is_first
        is_start[::step] = True
        starts = np.flatnonzero(is_start)
        sizes = np.diff(starts, append=len(ticks))
        is_kept = np.column_stack([sizes > 0, sizes > 1]).ravel()

        def paired(first: np.ndarray, second: np.ndarray) -> np.ndarray:
            return np.stack([first, second], axis=1).reshape(-1, *first.shape[1:])[is_kept]

        channels = {
            kind: paired(np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts))
            for kind, values in channels.items()
        }
        edges = np.flatnonzero(np.diff(is_full_rate, prepend=True, append=True))
        thinned_s = np.append(ticks, ticks[-1] + 1)[edges].reshape(-1, 2) / recording.rate_hz
        is_first = paired(is_first[starts], np.zeros(len(starts), bool))
        ticks = paired(ticks[starts], ticks[starts + sizes // 2])
    is_unturned = placement_of(name).counts_only and np.array_equal(recording.mounting, np.eye(3))
    axes = ("x", "y", "z") if is_unturned else _AXES
    return {
        "name": name,
        "rate": recording.rate_hz,
        "ticks": _encoded(np.diff(ticks, prepend=0).astype("<f8")),
        "firsts": _encoded(is_first.astype("u1")),
        "thinned": thinned_s.round(2).tolist(),
        "thinnedStep": step / recording.rate_hz,
        "channels": [_channel(kind, values, axes) for kind, values in channels.items()],
    }


def _channel(kind: str, values: np.ndarray, axes: tuple[str, ...]) -> dict[str, Any]:
    scale = max(float(np.abs(values).max()), 1e-9) / _MAX_INT16
    return {
        "unit": _UNITS[kind],
        "scale": scale,
        "names": ["total force"] if kind == "force" else axes,
        "axes": [_encoded((axis / scale).round().astype("<i2")) for axis in values.T],
    }


def _encoded(values: np.ndarray) -> str:
    return base64.b64encode(zlib.compress(values.tobytes(), 1)).decode()


def _events(events: pd.DataFrame) -> dict[str, Any]:
    events = events.sort_values("time_s")
    return {
        kind: {"times": rows["time_s"].round(3).tolist(), "sides": rows["side"].fillna("").tolist()}
        for kind, rows in events.groupby("event")
    }


def _spans(rows: pd.DataFrame) -> list[list[object]]:
    spans = rows.sort_values("start_s")[["start_s", "end_s", "text"]].to_numpy()
    return [[round(start_s, 3), round(end_s, 3), _as_text(text)] for start_s, end_s, text in spans]


def _points(frames: pd.DataFrame) -> dict[str, Any]:
    frames = frames.sort_values("start_s")
    is_number = frames["value"].notna().any()
    numbers = frames[["value", "low", "high"]].astype(float).round(2)
    value, low, high = numbers.astype(object).where(numbers.notna(), None).to_numpy().T.tolist()
    return {
        "isNumber": bool(is_number),
        "times": ((frames["start_s"] + frames["end_s"]) / 2).round(2).tolist(),
        "maxHalfLength": float((frames["end_s"] - frames["start_s"]).max() / 2),
        "spans": frames[["start_s", "end_s"]].round(2).to_numpy().tolist(),
        "values": value if is_number else list(map(_as_text, frames["label"])),
        "lows": low,
        "highs": high,
        "isUnfamiliar": frames["is_unfamiliar"].astype(bool).tolist(),
    }


def _as_text(text: object) -> str:
    """Escape the text, because Plotly interprets HTML tags."""
    return html.escape(str(text), quote=False)
