"""Implements `analyse`, which reads and measures one trial with the pipeline's own functions."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any
from warnings import warn

import pandas as pd

from gait_platform.errors import RecordingError
from gait_platform.interactive.result import GaitResult
from gait_platform.outcomes import bout_gait, trial_gait
from gait_platform.outcomes.strides import lacks_height, measure_strides
from gait_platform.readers.calls import as_spec, for_caller, is_path, reworded
from gait_platform.readers.gyroscope_unit import open_inferring_unit
from gait_platform.readers.ingest import SensorFile
from gait_platform.readers.spec import SensorSpec
from gait_platform.segments.trial import SegmentedTrial
from gait_platform.signals import Recording
from gait_platform.signals.alignment import aligned
from gait_platform.signals.sensors import by_stored_name, placement_of
from gait_platform.study.body import Body
from gait_platform.study.config import StudyConfig
from gait_platform.study.recordings import TrialFiles
from gait_platform.study.trial import Trial


def analyse(
    data: Any,
    rate_hz: float | None = None,
    sensor: str | None = None,
    height_m: float | None = None,
    *,
    sensor_height_m: float | None = None,
    synchronised: bool = True,
    **settings: object,
) -> GaitResult:
    """Find the walking in one recording, and measure its strides, bouts and turns.

    The data are checked and measured by the same code as in `gait run`. The sensor may be worn in
    any orientation. Acceleration may be in g, mg or m/s², and angular velocity in deg/s or rad/s.
    A unit that is not stated is inferred from the signal, whereas a study needs `gyr.unit`. Rows
    with NaN are missing: up to 0.25 s is interpolated, and more is a gap.

    Parameters
    ----------
    data : DataFrame, array, path, or mapping of str to those
        The raw samples of one sensor, or of each sensor by its place.

        - A DataFrame names its columns as a file would, such as `acc_x`, `ax` or `Gyro X (rad/s)`.
          Times may be in a column or in the index. Other columns are ignored.
        - An array has a row per sample: three columns of acceleration, and optionally three of
          angular velocity. A column of times may come first. An insole's columns are forces in N.
        - A path is a file in any format that `gait inspect` reads.
        - A `Recording` is also accepted.
    rate_hz : float, optional
        The sampling rate, from 10 to 10,000. It is needed if the data have no times.
    sensor : str, optional
        Where the sensor was worn: 'lower_back' (or 'pelvis'), 'chest', 'wrist', 'thigh' or
        'phone', or 'left_' or 'right_' followed by 'foot', 'shank', 'insole', 'wrist' or 'thigh'.
        Leave it out for a mapping. If it is missing for a single sensor, the lower back is assumed,
        with a warning.
    height_m : float, optional
        The person's height. A sensor on the trunk needs it for stride length and speed.
    sensor_height_m : float, optional
        The height of a lower back sensor above the floor, which is used in place of an estimate
        from `height_m`.
    synchronised : bool, default True
        False if the sensors share no clock. Measures between two sensors are then left out.
    **settings
        `acc`, `gyr`, `force`, `time`, `axes` and `stream`, as for `readers.read_recording`. They
        apply to every sensor, and overrule what would be inferred.

    Returns
    -------
    GaitResult
        The tables `strides`, `bouts` and `turns`, the `summary`, and `plot()`. What the sensors
        cannot measure is NaN.

    Raises
    ------
    RecordingError
        If the columns, the rate or the unit of acceleration are unknown or implausible.
    ValueError
        If a sensor is unknown, or another argument is invalid.

    Warns
    -----
    UserWarning
        For each possible problem with the data, and each kind of fault in a signal.

    Examples
    --------
    >>> result = analyse(samples, rate_hz=100, sensor="lower_back", height_m=1.7)
    >>> result.summary["speed_m_s"]
    >>> analyse({"left_foot": "left.csv", "right_foot": "right.csv"}).strides
    """
    heights_m = height_m, sensor_height_m
    body = Body(*(float(h) if h is not None and pd.notna(h) else None for h in heights_m))
    spec, warnings = as_spec({"rate_hz": rate_hz, **settings}), list[str]()
    recordings = _read(_by_sensor(data, sensor, warnings), spec, synchronised, warnings)
    trial = SegmentedTrial(recordings)
    strides = measure_strides(trial, body)
    bouts = bout_gait(trial, strides)
    summary = trial_gait(trial, bouts).iloc[0].rename("summary")
    faults = trial.signal_faults.drop_duplicates(["sensor", "message"])
    warnings += [
        f"{row.sensor}, from {row.start_s:.0f} s: {reworded(row.message)}"
        for row in faults.itertuples()
    ]
    if not body.height_m and lacks_height(trial, strides):
        warnings.append("Stride length and speed from the trunk need `height_m`, and are NaN.")
    for message in warnings:
        warn(message, stacklevel=2)
    return GaitResult(summary, bouts, strides, trial.turns, trial, tuple(warnings))


def _by_sensor(data: Any, sensor: str | None, warnings: list[str]) -> dict[str, Any]:
    if isinstance(data, Mapping):
        if sensor is not None or not data:
            raise ValueError(
                "a mapping names its sensors itself, as in {'left_foot': samples}. Give at least "
                "one, and leave out `sensor`."
            )
    else:
        if sensor is None:
            warnings.append("`sensor` was not given, so the lower back was assumed.")
        data = {"lower_back" if sensor is None else sensor: data}
    for name in data:
        placement_of(str(name))
    return by_stored_name(data)


def _read(
    by_sensor: dict[str, Any], spec: SensorSpec, synchronised: bool, warnings: list[str]
) -> dict[str, Recording]:
    """Read the sensors onto one time axis, as the only trial of a study that is never stored."""

    def open_sensor(sensor: str) -> SensorFile:
        return open_inferring_unit(partial(SensorFile.of, by_sensor[sensor], sensor), spec)

    # Sensors that share a file or a table are known to be synchronised.
    names = {sensor: str(one if is_path(one) else id(one)) for sensor, one in by_sensor.items()}
    config = StudyConfig(
        name="study", sensors=dict.fromkeys(names, spec), synchronised=synchronised
    )
    files = TrialFiles(Path(), config, Trial("", "", "", names), open_sensor=open_sensor)
    recordings = {}
    for sensor, data in by_sensor.items():
        try:
            ingested = files.ingest(sensor)
        except RecordingError as error:
            raise RecordingError(for_caller(str(error), data, sensor)) from None
        recordings[sensor] = ingested.recording
        warnings += [for_caller(message, data, sensor) for message in ingested.warnings]
    return aligned(recordings)
