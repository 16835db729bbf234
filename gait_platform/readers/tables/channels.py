"""Decides which columns of a table hold which sensor's channels.

Every set of three axes and every column in newtons is a candidate. Its name suggests what it holds,
and its first values are used to check that. Each decision is recorded with `Source.explain`.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gait_platform.errors import RecordingError
from gait_platform.readers import places, plausibility
from gait_platform.readers.source import Source
from gait_platform.readers.tables import column_names
from gait_platform.readers.tables.column_names import Heading

Sample = Callable[[int], np.ndarray]  # a column's first values, with NaN for an empty cell
_MIN_COSINE_SIMILARITY = 0.9  # above this, two candidates hold the same signal


@dataclass(frozen=True)
class Channel:
    """Columns that make up one channel. The other fields are as in `Heading`."""

    positions: tuple[int, ...]
    unit: str | None
    has_gravity: bool = True
    unknown_unit: str = ""
    rate_hz: float | None = None
    is_inverted: bool = False

    @classmethod
    def headed_by(cls, first: Heading, positions: tuple[int, ...]) -> Self:
        return cls(
            positions, first.unit, True, first.unknown_unit, first.rate_hz, first.is_inverted
        )


Sensors = dict[str, dict[str, Channel]]  # by sensor name, then by kind of channel


@dataclass(frozen=True, eq=False)
class _Candidate:
    first: Heading
    meaning: column_names.AxisMeaning
    positions: tuple[int, ...]
    values: np.ndarray  # only the rows with no missing value

    def __str__(self) -> str:
        return f"'{self.first.name}' (columns {', '.join(str(p + 1) for p in self.positions)})"

    @property
    def channel(self) -> Channel:
        channel = Channel.headed_by(self.first, self.positions)
        return replace(channel, unit=self.meaning.unit, has_gravity=self.meaning.has_gravity)

    @property
    def shows_gravity(self) -> bool:
        return bool(len(self.values) and plausibility.infer_unit(self.values))

    @property
    def rank(self) -> tuple[bool, int, bool]:
        """The sort key. The candidate with the lowest rank is read."""
        lacks_gravity = self.meaning.kind == "acc" and not self.shows_gravity
        return not self.values.any(), self.meaning.rank, lacks_gravity


def find_sensors(source: Source, headings: Sequence[Heading], sample: Sample) -> Sensors:
    """Group columns into sensors. Bare x, y and z columns are identified by the file's name."""
    title = source.path.name.split(".")[0]
    candidates = _drop_unlikely(source, list(_triples(headings, sample, title)))
    by_sensor: dict[str, dict[str, list[_Candidate]]] = {}
    for candidate in sorted(candidates, key=lambda c: c.meaning.kind != "acc"):
        owner = _owner(candidate, by_sensor)
        by_sensor.setdefault(owner, defaultdict(list))[candidate.meaning.kind].append(candidate)
    sensors = {
        owner: {kind: _best(source, kind, found) for kind, found in kinds.items()}
        for owner, kinds in by_sensor.items()
    }
    for side, channel in _forces(source, headings, sample).items():
        owner = next((name for name in sensors if name.lower() == side), side)
        sensors.setdefault(owner, {})["force"] = channel
    return {
        owner: channels for owner, channels in sensors.items() if {*channels} != {"gravity"}
    } or sensors


def _triples(headings: Sequence[Heading], sample: Sample, title: str) -> Iterator[_Candidate]:
    groups: dict[object, list[tuple[int, Heading]]] = defaultdict(list)
    for heading in headings:
        if axis := column_names.axis_of(heading):
            groups[axis[1], heading.unit, heading.owner].append((axis[0], heading))
    for group in groups.values():
        by_axis = dict(sorted(group, key=lambda pair: pair[0]))
        if len(by_axis) < 3:
            continue
        meaning = column_names.interpret_axis(by_axis[0], title)
        if meaning.kind == "other":
            continue
        if len(group) > 3:
            raise RecordingError(
                f"two columns are named like '{by_axis[0].name}'. "
                "Give `columns` by position in study.yaml."
            )
        positions = tuple(heading.position for heading in by_axis.values())
        values = np.column_stack([sample(position) for position in positions])
        yield _Candidate(by_axis[0], meaning, positions, values[np.isfinite(values).all(axis=1)])


def _drop_unlikely(source: Source, candidates: list[_Candidate]) -> list[_Candidate]:
    """Drop axes that name no quantity and show no gravity, unless no other accelerometer exists."""
    unlikely = [c for c in candidates if c.meaning.is_guess and not c.shows_gravity]
    if all(c in unlikely for c in candidates if c.meaning.kind == "acc"):
        return candidates
    for candidate in unlikely:
        source.explain(f"{candidate} was left out: it names no quantity, and shows no gravity.")
    return [candidate for candidate in candidates if candidate not in unlikely]


def _owner(candidate: _Candidate, known: dict[str, dict[str, list[_Candidate]]]) -> str:
    """Return the candidate's sensor.

    If there is only one accelerometer, a gyroscope whose name has no place or number belongs to it.
    """
    name = candidate.meaning.owner
    key = column_names.sensor_key(name)
    same = [other for other in known if column_names.sensor_key(other) == key]
    names_sensor = places.names_a_place(name) or re.search(r"\d", name)
    is_unassigned = candidate.meaning.kind != "acc" and len(known) == 1 and not names_sensor
    if is_unassigned and {"acc"} <= (kinds := next(iter(known.values())).keys()):
        same += list(known) * (candidate.meaning.kind not in kinds)
    return same[0] if same else name


def _best(source: Source, kind: str, candidates: list[_Candidate]) -> Channel:
    best, *others = sorted(candidates, key=lambda candidate: candidate.rank)
    unit = f"in {best.meaning.unit}" if best.meaning.unit else "with no known unit"
    source.explain(f"`{kind}` is {best}, {unit}: {best.meaning.reason}.")
    for other in others:
        is_tie = other.rank == best.rank
        if is_tie and kind == "acc" and _differ(best.values, other.values):
            raise RecordingError(
                f"both {best} and {other} could be the acceleration, and their values differ. "
                "Choose with `acc: {columns: [...]}` in study.yaml."
            )
        why = "is empty" if other.rank[0] else "comes later" if is_tie else other.meaning.drawback
        why = "shows no gravity" if other.rank[:2] == best.rank[:2] and not is_tie else why
        source.explain(f"{other} was passed over: it {why}.")
    return best.channel


def _differ(a: np.ndarray, b: np.ndarray) -> bool:
    a, b = a[: len(b)], b[: len(a)]
    return bool(np.vdot(a, b) < _MIN_COSINE_SIMILARITY * np.linalg.norm(a) * np.linalg.norm(b))


def _forces(source: Source, headings: Sequence[Heading], sample: Sample) -> dict[str, Channel]:
    """Return the force channels by side.

    The unit N may also mark a count. All columns are judged together, because a pressure cell that
    has not been loaded yet does not look like a force.
    """
    marked = [heading for heading in headings if heading.unit == "N"]
    values = {h: (column := sample(h.position))[np.isfinite(column)] for h in marked}
    counts = [heading for heading in marked if column_names.is_count(heading, values[heading])]
    forces = [heading for heading in marked if heading not in counts]
    if not any(column_names.names_force(h) or (np.diff(values[h]) < 0).any() for h in forces):
        counts, forces = marked, []
    for heading in counts:
        source.explain(f"'{heading.name}' is marked N, but counts something, so it is no force.")
    sides: dict[str, list[Heading]] = defaultdict(list)
    for heading in forces:
        side = places.side_named_in(" ".join(heading.words))
        sides[heading.owner or side or ""].append(heading)
    channels = {}
    for side, columns in sides.items():
        # A total would count each pressure cell twice, and shear forces carry no weight.
        columns = [h for h in columns if "total" not in h.words] or columns
        if len(axes := [h for h in columns if column_names.is_component(h)]) == len(columns) == 3:
            columns = [max(axes, key=lambda h: np.abs(values[h]).sum())]
        if len({heading.name for heading in columns}) < len(columns):
            raise RecordingError(
                f"two columns are named like '{columns[0].name}', and may be two feet. Give "
                "`columns` of `force` by position in study.yaml."
            )
        named = ", ".join(f"'{heading.name}'" for heading in columns)
        source.explain(f"`force`{f' of {side}' * bool(side)} is {named}, in N.")
        channels[side] = Channel(
            tuple(h.position for h in columns), "N", rate_hz=columns[0].rate_hz
        )
    return channels
