"""Finds when each sensor is worn, with the non-wear rule of van Hees et al. (2013)."""

import numpy as np
import pandas as pd

from gait_platform.segments.checked import CheckedSensor, Recordings, Sensors, check_sensors
from gait_platform.segments.parameters import DEFAULT_PARAMETERS
from gait_platform.signals import periods
from gait_platform.signals.dropouts import MAX_DROPOUT_S
from gait_platform.signals.nonwear import nonwear_periods
from gait_platform.signals.recording import recorded_periods


def find_wear_periods(recordings: Recordings) -> pd.DataFrame:
    """Find when each sensor is worn.

    A sensor is unworn while two of its three axes stay still for an hour or more. Still means a
    standard deviation under 0.013 g in every 10 s, or only white noise under 0.05 g, and no shift
    above 0.05 g. Slow variation above 0.001 g, as from breathing, counts as wear. A brief knock
    that leaves the orientation unchanged does not. An insole with no accelerometer is judged by its
    force.

    A sensor that is put down for less than an hour counts as worn, and so does one that is in idle
    sleep for less than an hour. Between two periods of non-wear, wear is discarded if it lasts
    under 6 hours and under 30% of them, or under 3 hours and under 80% of them.

    Parameters
    ----------
    recordings : mapping of str to Recording
        One trial's recordings by sensor name, such as `{"pelvis": recording}`.

    Returns
    -------
    DataFrame
        One row per sensor and stretch of wear, to the nearest 10 s. No stretch spans a gap of over
        a second, or a fault that leaves nothing to use.

        - `sensor`: the sensor's name.
        - `start_s`, `end_s`: seconds from the start of the trial.

    References
    ----------
    van Hees et al. (2013), as implemented in GGIR, which judges whole hours every 15 minutes.
    The rules of its second step for the first and last hours of a recording are not used.
    """
    return wear_table(check_sensors(recordings, DEFAULT_PARAMETERS))


def wear_table(sensors: Sensors) -> pd.DataFrame:
    rows = [(name, *span) for name in sorted(sensors) for span in _worn(sensors[name]).tolist()]
    table = pd.DataFrame(rows, columns=["sensor", "start_s", "end_s"])
    return table.astype({"start_s": float, "end_s": float})


def switched_on(sensor: CheckedSensor) -> np.ndarray:
    """Return the periods in which the sensor recorded, or was in idle sleep."""
    recorded, idle = recorded_periods(sensor.recording), sensor.recording.origin.marked("idle")
    on = periods.union(recorded, idle, max_break_s=MAX_DROPOUT_S)
    return periods.difference(on, sensor.recording.origin.marked("excluded"))


def _worn(sensor: CheckedSensor) -> np.ndarray:
    return periods.difference(
        switched_on(sensor), periods.union(nonwear_periods(sensor.recording), sensor.lost)
    )
