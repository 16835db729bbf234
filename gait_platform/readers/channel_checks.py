"""Detects signals that cannot be what their columns say. Each check raises or yields warnings."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from gait_platform.errors import RecordingError
from gait_platform.signals import Recording
from gait_platform.signals.units import rotation_ratios

_MAX_CHECKED_ROWS = 100_000
# In walking, angular velocity is 5 to 30 deg/s per m/s² of acceleration, at any sensor position.
_MIN_ROTATION, _MAX_ROTATION = 1.0, 150
_UNLOADED_SHARE = 0.15  # of a foot's peak force


def check_axes(channels: dict[str, np.ndarray]) -> Iterator[str]:
    """Detect copied axes, a constant gyroscope and interleaved devices, before any resampling."""
    for kind in sorted(channels.keys() & {"acc", "gyr"}):
        values = channels[kind][:: 1 + len(channels[kind]) // _MAX_CHECKED_ROWS]
        varying = [axis for axis in values.T if np.ptp(axis)]
        copies = sum(np.array_equal(a, b) for a, b in combinations(varying, 2))
        fix = "Check the export, or `columns` in study.yaml."
        if copies == 3:
            raise RecordingError(f"the three axes of `{kind}` hold the same values. {fix}")
        if copies:
            yield f"two axes of `{kind}` hold the same values. {fix}"
        elif not varying and kind == "gyr" and np.ptp(channels.get("acc", values)[:, 0]) > 0:
            yield "the gyroscope never changes. Leave it out with `columns` in study.yaml."
    rows = channels.get("acc", np.empty((0, 3)))[:_MAX_CHECKED_ROWS]
    next_row, after_next = (np.abs(rows[lag:] - rows[:-lag]).sum() for lag in (1, 2))
    if len(rows) > 100 and after_next < 0.3 * next_row:
        raise RecordingError(
            "its rows alternate between two signals, as those of two devices would, and no column "
            "tells them apart. Export each device to a file of its own."
        )


def check_rotation(recording: Recording) -> Iterator[str]:
    """Detect a mix-up of rad/s and deg/s (a factor of 57) by comparison with acceleration."""
    if recording.acc is None or recording.gyr is None or not recording.gyr.any():
        return
    if not len(ratios := rotation_ratios(recording.acc, recording.gyr, recording.rate_hz)):
        return
    low, high = np.percentile(ratios, [20, 80])
    fix = "If so, correct `unit` of `gyr` in study.yaml."
    if high < _MIN_ROTATION:
        yield f"the gyroscope hardly turns in this motion: it looks like rad/s, not deg/s. {fix}"
    elif low > _MAX_ROTATION:
        yield f"the gyroscope turns too fast for a body: it looks like deg/s, not rad/s. {fix}"


def check_force(force: np.ndarray, is_users_choice: bool) -> Iterator[str]:
    """Detect force columns from two feet: each drops to zero in turn, but their sum never does."""
    force = force[:: 1 + len(force) // _MAX_CHECKED_ROWS]
    low, high = np.percentile(force, [5, 95], axis=0)
    total = force.sum(axis=1)
    is_lifted = (low < _UNLOADED_SHARE * high) | (high <= 0)
    load_changes = np.count_nonzero(np.diff(force[:, high.argmax()] > high.max() / 2))
    if (
        is_lifted.all()
        and load_changes >= 8
        and np.percentile(total, 2) > 2 * _UNLOADED_SHARE * np.percentile(total, 95) > 0
    ):
        cause = "the forces drop to zero in turn but their sum never does, as with two feet."
        if not is_users_choice:
            raise RecordingError(
                f"{cause} Name one foot's in study.yaml: `force: {{columns: [2]}}`."
            )
        yield f"{cause} Check `columns` of `force`."
