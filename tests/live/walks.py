"""One simulated outing, as rows for a stream and as a file like the study's."""

import copy
from functools import cache

import numpy as np
import pandas as pd

from benchmarks.streaming import SUBJECT, simulated_samples
from gait_platform.simulation.sensing import Activity
from gait_platform.simulation.walker import backpack

_OUTING = [
    Activity("standing", 7.3),
    Activity("walking", 100),
    Activity("standing", 8),
    Activity("running", 8),
    Activity("walking", 110, backpack(25)),
]


@cache
def _outing(champion):
    return simulated_samples(champion.study, _OUTING)


def outing(champion):
    return _outing(champion).copy()


def as_files(champion, samples, path):
    """The study's files have no times, so a missing sample is a row of empty cells."""
    specs = champion.study.sensors.values()
    names = [
        name for spec in specs for channel in spec.channels.values() for name in channel.columns
    ]
    samples.drop(columns="time_s").to_csv(path, header=names, index=False, na_rep="nan")
    return dict.fromkeys(champion.study.sensors, path)


def with_sensors(champion, **changes):
    """As if its study had described every sensor in this way."""
    sensors = {
        name: spec.model_validate(spec.model_dump(exclude_unset=True) | changes)
        for name, spec in champion.study.sensors.items()
    }
    changed = copy.copy(champion)
    changed.study = champion.study.model_copy(update={"sensors": sensors})
    return changed


def streamed(champion, samples, rows=500, **options):
    """The scored frames, and the flushed stream."""
    stream, values = champion.stream(samples.columns, SUBJECT, **options), samples.to_numpy()
    parts = [stream.push(values[first : first + rows]) for first in range(0, len(values), rows)]
    parts.append(stream.flush())
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True), stream


def doubts(result):
    """Its warnings, but for the advice to give a reference stance."""
    return [warning for warning in result.warnings if "--reference" not in warning]


def assert_same_scores(live, batch, tolerance=1e-6):
    assert len(batch) > 2
    pd.testing.assert_frame_equal(live, batch, check_dtype=False, rtol=0, atol=tolerance)
    assert np.all(np.diff(live["start_s"]) >= 0)
