"""Converts a trial into the compressed JSON data that the viewer's JavaScript reads."""

import base64
import html
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gait_platform.evaluation.results import Tables
from gait_platform.segments.bouts import intervals
from gait_platform.signals import Recording, filters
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
_AROUND_BOUT_S = (-3, 3)
_MAX_INT16 = 32_767


@dataclass(frozen=True, eq=False)
class ViewerTrial:
    """A trial's signals and annotations, as the viewer shows them.

    `tables` holds the `SEGMENTS`, and optionally `exclusions`, `carries` and `frame_predictions`.
    For a study's trial, `key` identifies it as an `exclude` entry in study.yaml would.
    """

    title: str
    recordings: Mapping[str, Recording]
    tables: Tables
    notes: list[str]
    key: dict[str, str] = field(default_factory=dict)

    def to_payload(self, max_values: float) -> dict[str, Any]:
        values = sum(v.size for r in self.recordings.values() for v in r.channels.values())
        bouts_s = filters.join(intervals(self.tables["walking_bouts"]) + _AROUND_BOUT_S, 0)
        events = self.tables["gait_events"]
        sensors = [
            _sensor(name, recording, max_values / values, bouts_s)
            | {"events": _events(events[events["sensor"] == name])}
            for name, recording in self.recordings.items()
        ]
        frames = self.tables.get("frame_predictions", pd.DataFrame(columns=["analysis"]))
        return {
            "title": self.title,
            "notes": [*self.notes, *self._fault_notes()],
            "key": self.key,
            "range": [
                min(r.start_s for r in self.recordings.values()),
                max(r.end_s for r in self.recordings.values()),
            ],
            "sensors": sensors,
            "lanes": {name: _spans(rows) for name, rows in self._lanes().items() if len(rows)},
            "estimates": [_estimates(*named) for named in frames.groupby("analysis")],
        }

    def _fault_notes(self) -> list[str]:
        faults = self.tables["signal_faults"][["sensor", "message"]].drop_duplicates()
        return [f"{sensor}: {message}" for sensor, message in faults.to_numpy()]

    def _lanes(self) -> Tables:
        """Return the annotation rows by name, as tables with `start_s`, `end_s` and `text`."""
        tables, gaps, unworn = self.tables, [], []
        for sensor, recording in self.recordings.items():
            runs_s = np.array([(run.start_s, run.end_s) for run in recording.runs()])
            wear = tables["wear_periods"]
            gaps += [(*span, sensor) for span in runs_s.ravel()[1:-1].reshape(-1, 2)]
            edges_s = [
                runs_s.min(),
                *intervals(wear[wear["sensor"] == sensor]).ravel(),
                runs_s.max(),
            ]
            idle_s = np.reshape(edges_s, (-1, 2))
            unworn += [
                (a, b, sensor) for a, b in idle_s if b - a > 1 and len(recording.between(a, b))
            ]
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
            ends = {"start_s": 0, "end_s": max(r.end_s for r in self.recordings.values())}
            excluded = tables["exclusions"].fillna(ends | {"sensor": "all sensors"})
            lanes["excluded"] = excluded.assign(text=excluded["sensor"] + ": " + excluded["reason"])
            lanes["carrying"] = tables["carries"].rename(columns={"analysis": "text"})
        return lanes


def _sensor(name: str, recording: Recording, share: float, bouts_s: np.ndarray) -> dict[str, Any]:
    """Encode a sensor, reduced to about `share` of its samples by min-max decimation.

    Walking bouts keep every sample for as long as there is room.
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


def _estimates(analysis: str, frames: pd.DataFrame) -> dict[str, Any]:
    frames = frames.sort_values("start_s")
    is_number = frames["value"].notna().any()
    numbers = frames[["value", "low", "high"]].astype(float).round(2)
    value, low, high = numbers.astype(object).where(numbers.notna(), None).to_numpy().T.tolist()
    return {
        "name": analysis,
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
