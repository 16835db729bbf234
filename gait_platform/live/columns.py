"""Parses the column names of a stream: `time_s`, and names such as `chest.acc_x [g]`."""

import re
from dataclasses import dataclass

from gait_platform.errors import GaitError, count, suggest
from gait_platform.readers.spec import UNITS, UNITS_OF, Offset, SensorSpec
from gait_platform.signals.sensors import placement_of, stored_name
from gait_platform.study.config import StudyConfig

TIME = "time_s"
_NAME = re.compile(r"(\w+)\.(acc|gyr|force)_?(\w*)\s*(?:[\[(](.*)[\])])?")


@dataclass(frozen=True)
class Channel:
    """The columns of one signal. `unit` is None if neither the header nor the study gives it."""

    names: list[str]
    unit: str | None
    scale: float = 1.0
    offset: Offset = 0

    @property
    def factor(self) -> float:
        return self.scale * UNITS[self.unit or "m/s2"]


def find_channels(
    columns: list[str], study: StudyConfig, warnings: list[str]
) -> dict[str, dict[str, Channel]]:
    """Return the channels by sensor and kind. A unit in the header overrides the study's."""
    if columns.count(TIME) != 1:
        raise GaitError(f"the header needs one column `{TIME}`. {_example(study)}")
    groups: dict[tuple[str, str], list[re.Match[str]]] = {}
    ignored = []
    for name in columns:
        parts = _NAME.fullmatch(str(name))
        if parts and _is_measured(sensor := stored_name(parts[1]), parts[2], study):
            groups.setdefault((sensor, parts[2]), []).append(parts)
        elif name != TIME:
            ignored.append(str(name))
    if not groups:
        raise GaitError(f"no column belongs to a sensor of {study.name}. {_example(study)}")
    if ignored:
        warnings.append(f"these columns are ignored: {', '.join(ignored)}. {_example(study)}")
    sensors: dict[str, dict[str, Channel]] = {}
    for (sensor, kind), group in groups.items():
        channel = _channel(f"{sensor}.{kind}", kind, group, study.sensors[sensor])
        if kind == "gyr" and channel.unit is None:  # it cannot be inferred from gravity
            warnings.append(
                f"{sensor}.gyr has no unit, and was left out. Name its columns as in "
                f"`{sensor}.gyr_x [deg/s]`, or rad/s."
            )
        else:
            sensors.setdefault(sensor, {})[kind] = channel
    for sensor, channels in sensors.items():
        if _has_force(sensor) and "force" not in channels:
            raise GaitError(f"{sensor} has no force. Add `{sensor}.force_1` and so on.")
    return sensors


def _is_measured(sensor: str, kind: str, study: StudyConfig) -> bool:
    return sensor in study.sensors and (kind != "force" or _has_force(sensor))


def _has_force(sensor: str) -> bool:
    return "force" in placement_of(sensor).measures


def _channel(prefix: str, kind: str, group: list[re.Match[str]], spec: SensorSpec) -> Channel:
    declared = spec.channels.get(kind)
    group = sorted(group, key=lambda parts: parts[3])
    names = [parts[0] for parts in group]
    if kind != "force" and [parts[3] for parts in group] != ["x", "y", "z"]:
        raise GaitError(
            f"the header has {', '.join(names)}. Give each of {prefix}_x, _y and _z once."
        )
    expected = len(declared.columns) if declared and declared.columns else len(set(names))
    if not len(names) == len(set(names)) == expected:
        raise GaitError(
            f"the header has {', '.join(names)}, and the model needs {count(expected, 'force')} "
            f"under that foot. Give each of {prefix}_1 to _{expected} once."
        )
    stated, *others = {parts[4] for parts in group}
    if others:
        raise GaitError(f"the columns of {prefix} state different units. Give all the same one.")
    if stated is None:
        default_unit = "N" if kind == "force" else None
        if not declared:
            return Channel(names, default_unit)
        return Channel(names, declared.unit, declared.scale, getattr(declared, "offset", 0))
    if stated not in UNITS_OF[kind]:
        raise GaitError(f"{prefix}: unknown unit '{stated}'. {suggest(stated, UNITS_OF[kind])}")
    return Channel(names, stated)


def _example(study: StudyConfig) -> str:
    names = [f"{s}.force_1" if _has_force(s) else f"{s}.acc_x" for s in study.sensors]
    return f"Name them like {TIME}, {', '.join(names)}."
