"""Puts arriving rows on one forward-running clock, by the rules that hold for a file."""

import numpy as np

from gait_platform.signals import clock

_LATEST_S = 1e12


class RunningClock:
    """Rows have their time in the first column, and leave with it counted from the first row.

    The newest row is held back, since only the next one shows whether its time was a stray.
    """

    def __init__(self, width: int, warnings: list[str]) -> None:
        self._warnings = warnings
        self._held = np.empty((0, width))
        self._before_held_s = self._latest_s = self._shift_s = np.nan

    def mend(self, rows: np.ndarray) -> np.ndarray:
        is_timed = np.abs(rows[:, 0]) < _LATEST_S
        rows = np.concatenate([self._held, rows[is_timed]])
        rows, self._held, time_s = rows[:-1], rows[-1:].copy(), rows[:, 0]
        before_s = np.concatenate([[self._before_held_s], time_s])
        self._before_held_s = before_s[-2:][0]
        is_stray = clock.stray_rows(before_s[1:] - before_s[:-1])
        if is_stray.any() or not is_timed.all():
            warn(self._warnings, "rows with a stray or missing time were left out.")
        return self._continued(rows[~is_stray])

    def release(self) -> np.ndarray:
        """The last row of all."""
        return self._continued(self._held)

    def _continued(self, rows: np.ndarray) -> np.ndarray:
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
    """Each is said once, so that the list stays short in a stream without end."""
    if message not in warnings:
        warnings.append(message)
