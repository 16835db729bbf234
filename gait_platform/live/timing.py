"""Repairs the timestamps of arriving rows, by the same rules as for a file."""

import numpy as np

from gait_platform.signals import clock

_MAX_TIME_S = 1e12


class RunningClock:
    """Makes the times in the first column run forward, counted from the first row.

    The newest row is held back, because only the next one shows whether its time is an outlier.
    """

    def __init__(self, width: int, warnings: list[str]) -> None:
        self._warnings = warnings
        self._held = np.empty((0, width))
        self._before_held_s = self._latest_s = self._shift_s = np.nan

    def repair(self, rows: np.ndarray) -> np.ndarray:
        is_timed = np.abs(rows[:, 0]) < _MAX_TIME_S
        rows = np.concatenate([self._held, rows[is_timed]])
        rows, self._held, time_s = rows[:-1], rows[-1:].copy(), rows[:, 0]
        before_s = np.concatenate([[self._before_held_s], time_s])
        self._before_held_s = before_s[-2:][0]
        is_stray = clock.stray_rows(before_s[1:] - before_s[:-1])
        if is_stray.any() or not is_timed.all():
            warn(self._warnings, "rows with a stray or missing time were left out.")
        return self._shift_times(rows[~is_stray])

    def release(self) -> np.ndarray:
        """Return the row that was held back, at the end of the stream."""
        return self._shift_times(self._held)

    def _shift_times(self, rows: np.ndarray) -> np.ndarray:
        if not len(rows):
            return rows
        time_s = rows[:, 0]
        if np.isnan(self._latest_s):
            self._latest_s, self._shift_s = time_s[0], -time_s[0]
        resets_s = clock.reset_shift_s(time_s - np.concatenate([[self._latest_s], time_s[:-1]]))
        if resets_s.any():
            warn(self._warnings, "the clock jumps back; later rows were placed after a gap.")
        shifts_s = self._shift_s + np.cumsum(resets_s)
        self._latest_s, self._shift_s = time_s[-1], shifts_s[-1]
        time_s += shifts_s
        return rows


def warn(warnings: list[str], message: str) -> None:
    """Add a warning only once, so that the list stays short in an endless stream."""
    if message not in warnings:
        warnings.append(message)
