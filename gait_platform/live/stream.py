"""Scores samples as they arrive. Timestamps set when scoring runs, so chunk size has no effect."""

from collections import deque
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gait_platform.errors import GaitError, RecordingError
from gait_platform.live.axes import RunningAxes
from gait_platform.live.columns import TIME, find_channels
from gait_platform.live.progress import Progress
from gait_platform.live.scorer import Calibration, Scorer, no_frames
from gait_platform.live.sensor import LiveSensor
from gait_platform.live.timing import RunningClock
from gait_platform.live.window import Window
from gait_platform.readers.spec import HIGHEST_RATE_HZ
from gait_platform.segments.bouts import intervals
from gait_platform.signals import filters
from gait_platform.signals.orientation import declared_mounting
from gait_platform.signals.origin import Origin
from gait_platform.store.lake import stack
from gait_platform.study.config import StudyConfig

STEP_S = 30.0
_STEP_RANGE_S = (5, 600)
# The signal needed before and after a frame or stride for edge effects to die out.
_CONTEXT_S, _LOOKAHEAD_S = 15, 10
_TRAILING_ROWS = 12  # earlier rows passed as context; more than any model uses
_MAX_SCORES = 50_000  # over 12 hours of strides


class Stream:
    """Scores samples as they arrive, in bounded memory. `Champion.stream` makes one.

    Scoring runs every `step_s` seconds of the samples' clock and looks 10 s ahead, so by default
    a score comes 10 to 40 s after its frame or stride ends. Chunk sizes never change a result.
    Start a new stream when a sensor is put on again.

    Attributes
    ----------
    columns : list of str
        The names of each row's values, in the order that `push` expects.
    used_columns : list of str
        The columns that are read.
    sensors : dict
        The buffered state of each sensor found in `columns`, by name.
    warnings : list of str
        Warnings about the columns, clock, units and axes. It grows as samples arrive.

    Examples
    --------
    >>> stream = champion.stream(["time_s", "chest.acc_x", "chest.acc_y", "chest.acc_z"])
    >>> for chunk in pd.read_csv("samples.csv", chunksize=256):
    ...     if len(frames := stream.push(chunk)):
    ...         print(frames)
    >>> print(stream.flush(), stream.summary(), stream.warnings)
    """

    def __init__(
        self,
        scorer: Scorer,
        study: StudyConfig,
        columns: list[str],
        calibration: Calibration,
        step_s: float,
    ) -> None:
        if not _STEP_RANGE_S[0] <= step_s <= _STEP_RANGE_S[1]:
            raise GaitError(
                f"the step is {step_s:g} s. Choose {_STEP_RANGE_S[0]} to {_STEP_RANGE_S[1]} s."
            )
        self.columns, self.warnings = columns, list[str]()
        self.sensors: dict[str, LiveSensor] = {}
        self._axes: dict[str, RunningAxes] = {}
        self.used_columns = [TIME]
        for name, channels in find_channels(columns, study, self.warnings).items():
            spec, rate_hz = study.sensors[name], calibration.rates_hz.get(name)
            declared = declared_mounting(spec.axes.up, spec.axes.forward) if spec.axes else None
            mounting = calibration.mountings.get(name, declared)
            # The rows have one clock, and a window is too short to estimate a shift from.
            origin = Origin(file="stream", clock="" if study.synchronised else name, shift_s=0)
            self.sensors[name] = LiveSensor(name, spec, channels, rate_hz, self.warnings, origin)
            self._axes[name] = RunningAxes(name, mounting, self.warnings)
            self.used_columns += [column for c in channels.values() for column in c.names]
        self._positions = [columns.index(name) for name in self.used_columns]
        self._scorer, self._calibration, self._step_s = scorer, calibration.features, step_s
        self._clock = RunningClock(len(self.used_columns), self.warnings)
        self._queue: list[np.ndarray] = []
        self._queued_rows, self._is_flushed = 0, False
        self._due_s, self._final_s = _LOOKAHEAD_S + step_s, 0.0
        self._progress = [Progress(table) for table in scorer.tables]
        self._scores: deque[pd.DataFrame] = deque()
        self._score_count, self._bouts_s = 0, np.empty((0, 2))

    def push(self, samples: ArrayLike | pd.DataFrame) -> pd.DataFrame:
        """Add samples, and return the frames or strides that are newly scored.

        Parameters
        ----------
        samples : DataFrame or array-like
            One row or many. An array follows the order of `columns`; a DataFrame is read by name.
            NaN is a missing sample of that sensor only. Dropouts of up to 0.25 s are
            interpolated, and longer ones are gaps.

        Returns
        -------
        DataFrame
            As `Prediction.frames`, with times counted from the stream's first row. It is empty
            for most calls.

        Raises
        ------
        GaitError
            If the rows are not numbers for `columns`, or the stream has been flushed.
        RecordingError
            If `time_s` gives no usable rate, or gravity contradicts the unit at the start.
        """
        rows, scored = self._clock.repair(self._as_rows(samples)), []
        latest_s = np.maximum.accumulate(rows[:, 0])
        while (due := np.searchsorted(latest_s, self._due_s)) < len(rows):
            self._enqueue(rows[:due])
            rows, latest_s = rows[due:], latest_s[due:]
            scored.append(self._step(latest_s[0] - _LOOKAHEAD_S))
            self._due_s += self._step_s * ((latest_s[0] - self._due_s) // self._step_s + 1)
        self._enqueue(rows)
        scored = [frames for frames in scored if len(frames)]
        return pd.concat(scored, ignore_index=True) if scored else no_frames()

    def flush(self) -> pd.DataFrame:
        """End the stream, and score what was still waiting for later samples.

        Returns
        -------
        DataFrame
            As for `push`. It is empty if the stream had already been flushed.

        Raises
        ------
        RecordingError
            As for `push`, if the stream was too short for those checks to have run.
        """
        if self._is_flushed:
            return no_frames()
        self._is_flushed = True
        self._enqueue(self._clock.release())
        return self._step(np.inf).reset_index(drop=True)

    def summary(self) -> dict[str, Any] | None:
        """Score the latest 2,000 frames or strides as one trial, before or after `flush`.

        Returns
        -------
        dict or None
            As `Prediction.summary`; None if there has been too little walking.
        """
        return self._scorer.summary({p.table.name: p.latest for p in self._progress})

    def carries(self) -> pd.DataFrame:
        """Find the stretches of loaded walking so far, among the latest 50,000 scores.

        Returns
        -------
        DataFrame
            As `Prediction.carries`. Until `flush`, the last one may still grow or change.
        """
        return self._scorer.carried(stack(list(self._scores)), self._bouts_s)[0]

    def exposure(self) -> dict[str, Any] | None:
        """Summarise the minutes walked and loaded so far, over the latest 50,000 scores.

        Returns
        -------
        dict or None
            As `Prediction.exposure`.
        """
        return self._scorer.carried(stack(list(self._scores)), self._bouts_s)[1]

    def _as_rows(self, samples: ArrayLike | pd.DataFrame) -> np.ndarray:
        if self._is_flushed:
            raise GaitError("this stream has been flushed. Start another for further samples.")
        try:
            if isinstance(samples, pd.DataFrame):
                is_in_order = samples.columns.tolist() == self.columns
                samples = (samples if is_in_order else samples[self.columns]).to_numpy()
            rows = np.asarray(samples)
            rows = np.atleast_2d(rows) if rows.size else rows.reshape(0, len(self.columns))
            if rows.shape[1:] != (len(self.columns),):
                raise ValueError(f"its shape is {rows.shape}")
            return rows[:, self._positions].astype(float, copy=False)
        except (KeyError, TypeError, ValueError) as error:
            raise GaitError(
                f"the chunk cannot be read: {error}. Give rows of numbers for the columns "
                f"{', '.join(map(str, self.columns))}."
            ) from None

    def _enqueue(self, rows: np.ndarray) -> None:
        self._queued_rows += len(rows)
        if self._queued_rows > HIGHEST_RATE_HZ * (_LOOKAHEAD_S + self._step_s):
            raise RecordingError(f"`{TIME}` hardly advances. Give each sample's time in seconds.")
        if len(rows):
            self._queue.append(rows.copy())  # a view would keep its whole chunk alive

    def _step(self, final_s: float) -> pd.DataFrame:
        """Score the frames that end by `final_s`, and discard signal that is no longer needed."""
        self._feed_sensors()
        whole = self._window(final_s)
        calibration = self._calibration or self._scorer.calibrate(whole)
        added = {}
        for progress in self._progress:
            window = whole.since(progress.from_s, _CONTEXT_S, progress.walk_start_s)
            rows = self._scorer.features(progress.table, window, calibration)
            added[progress.table.name] = progress, progress.advance(rows, final_s)
            if final_s < np.inf:
                progress.walk_start_s = window.start_of_walk_at(progress.from_s)
        if final_s < np.inf:
            for sensor in self.sensors.values():
                sensor.forget(min(progress.from_s for progress in self._progress) - _CONTEXT_S)
        # Only one table's rows are scored one by one. The others add to the summary.
        progress, new = added[name := self._scorer.frame_table]
        latest = {name: progress.rows.iloc[-new - _TRAILING_ROWS :]}
        frames = self._scorer.frames(latest) if new else None
        frames = no_frames() if frames is None else frames[frames.index >= len(progress.rows) - new]
        self._store_results(frames, intervals(whole.walking_bouts), final_s)
        return frames

    def _store_results(self, frames: pd.DataFrame, bouts_s: np.ndarray, final_s: float) -> None:
        bouts_s, self._final_s = bouts_s.clip(self._final_s, final_s), final_s
        self._bouts_s = filters.join(
            np.vstack([self._bouts_s, bouts_s[np.diff(bouts_s)[:, 0] > 0]]), 1e-6
        )
        if len(frames):
            self._scores.append(frames.copy(deep=False))
            self._score_count += len(frames)
        while self._score_count > _MAX_SCORES:
            oldest = self._scores.popleft()
            self._score_count -= len(oldest)
            self._bouts_s = self._bouts_s[self._bouts_s[:, 1] > oldest["end_s"].max()]
            self._bouts_s = self._bouts_s.clip(oldest["end_s"].max())

    def _feed_sensors(self) -> None:
        rows = np.concatenate([np.empty((0, len(self.used_columns))), *self._queue])
        self._queue, self._queued_rows = [], 0
        for sensor in self.sensors.values():
            values = {
                kind: rows[:, [self.used_columns.index(name) for name in channel.names]]
                for kind, channel in sensor.channels.items()
            }
            sensor.add(rows[:, 0], values)

    def _window(self, final_s: float) -> Window:
        measured = {name: r for name, sensor in self.sensors.items() if (r := sensor.recording())}
        oriented = {name: self._axes[name].orient(r) for name, r in measured.items()}
        ready = {name: sensor for name, sensor in self.sensors.items() if sensor.is_ready}
        first = min(self._progress, key=lambda progress: progress.from_s)
        window = Window(
            oriented, sensors=ready, from_s=first.from_s, final_s=final_s, walk_start_s=None
        )
        bouts_s = intervals(window.walking_bouts)
        learned = {n: r for n, r in measured.items() if self._axes[n].learn(r, bouts_s)}
        reoriented = {name: self._axes[name].orient(r) for name, r in learned.items()}
        return window.with_recordings(oriented | reoriented) if learned else window
