"""Refuses tables of events or of counts per epoch, which no setting can turn into samples."""

import re

import numpy as np

from gait_platform.errors import RecordingError
from gait_platform.readers.source import Source
from gait_platform.readers.spec import SensorSpec
from gait_platform.readers.tables.column_names import Header, Heading, is_time
from gait_platform.readers.tables.table import Table, sample_numbers
from gait_platform.readers.tables.time_columns import Clocks

EPOCHS = "the file holds counts or means per epoch, in which single steps cannot be seen."
_EVENTS = "the file lists events, such as steps or activities, and holds no sensor signal."
_EXPORT = "Export the raw samples from the device's software, or use the file that it wrote."
_MIN_SUMMARY_STEP_S = 0.4  # rows this far apart are events or epochs, and not samples
_EVENT_WORD = re.compile(r"events?|interval|duration|bouts?|onset|strikes?|ic|fc|hs|start|end")
_EPOCH_WORD = re.compile(
    r"steps?|activity|enmo|svm\w*|vm|magnitude|mets?|kcals?|calories|inclinometer|lux|sedentary"
)


def refuse_if_summary(source: Source, table: Table, header: Header) -> None:
    """Refuse a table with no signal columns if its names or times indicate events or epochs."""
    values = {h: sample_numbers(table, h.position) for h in header.headings if not is_time(h)}
    events = [h for h in values if any(map(_EVENT_WORD.fullmatch, h.words))]
    epochs = [h for h in values if any(map(_EPOCH_WORD.fullmatch, h.words))]
    epochs += [h for h in values if _is_axis_count(h, values[h])]
    others = [h for h in values if h not in (*events, *epochs) and len(set(values[h])) > 1]
    if len({*events, *epochs}) > len(others):
        raise RecordingError(f"{_EVENTS if events else EPOCHS} {_EXPORT}")
    if steps_s := Clocks(Source(source.path), table, header, SensorSpec()).steps_s:
        refuse_if_slow(min(steps_s, key=lambda steps: np.median(np.abs(steps))))


def refuse_if_slow(steps_s: np.ndarray) -> None:
    """Refuse rows that are too far apart to be samples: evenly for epochs, unevenly for events."""
    if len(steps_s) and (step_s := np.median(steps_s)) >= _MIN_SUMMARY_STEP_S:
        is_even = np.mean(np.abs(steps_s / step_s - 1) < 0.01) > 0.8
        raise RecordingError(
            f"its rows are {step_s:.3g} s apart, so {EPOCHS if is_even else _EVENTS} {_EXPORT} "
            "If the rows are closer than that, correct `time.unit` in study.yaml."
        )


def _is_axis_count(heading: Heading, values: np.ndarray) -> bool:
    """ActiGraph's Axis1 to Axis3 are counts if they are whole numbers, and never negative."""
    is_named = re.fullmatch(r"axis ?[123]", " ".join(heading.words))
    return bool(is_named and (values >= 0).all() and not (values % 1).any())
