"""Which columns hold which sensor's channels.

Each three axes, and each column in newtons, is a candidate. Its name says what it claims to be, and
its first values are the evidence. Every decision is given to `Source.explain`.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gait_platform.errors import RecordingError
from gait_platform.readers import places, plausibility
from gait_platform.readers.source import Source
from gait_platform.readers.tables import meaning
from gait_platform.readers.tables.heading import Heading

Sample = Callable[[int], np.ndarray]  # a column's first values, with NaN for an empty cell
_SAME_SIGNAL = 0.9  # the cosine between two candidates' values


@dataclass(frozen=True)
class Channel:
    """Columns that make up one channel. The other fields are as in `Heading`."""

    positions: tuple[int, ...]
    unit: str | None
    has_gravity: bool = True
    unknown_unit: str = ""
    rate_hz: float | None = None


Sensors = dict[str, dict[str, Channel]]  # by name, and by kind


@dataclass(frozen=True, eq=False)
class _Candidate:
    first: Heading
    claim: meaning.Claim
    positions: tuple[int, ...]
    values: np.ndarray  # the rows that are whole

    def __str__(self) -> str:
        return f"'{self.first.name}' (columns {', '.join(str(p + 1) for p in self.positions)})"

    @property
    def channel(self) -> Channel:
        claim, first = self.claim, self.first
        return Channel(
            self.positions, claim.unit, claim.has_gravity, first.unknown_unit, first.rate_hz
        )

    @property
    def shows_gravity(self) -> bool:
        return bool(len(self.values) and plausibility.infer_unit(self.values))

    @property
    def rank(self) -> tuple[bool, int, bool]:
        """The lowest is read."""
        is_weightless = self.claim.kind == "acc" and not self.shows_gravity
        return not self.values.any(), self.claim.rank, is_weightless


def find_sensors(source: Source, headings: Sequence[Heading], sample: Sample) -> Sensors:
    """The file's name explains a bare x, y, z."""
    title = source.path.name.split(".")[0]
    candidates = _credible(source, list(_triples(headings, sample, title)))
    rivals: dict[str, dict[str, list[_Candidate]]] = {}
    for candidate in sorted(candidates, key=lambda c: c.claim.kind != "acc"):
        owner = _owner(candidate, rivals)
        rivals.setdefault(owner, defaultdict(list))[candidate.claim.kind].append(candidate)
    sensors = {
        owner: {kind: _best(source, kind, found) for kind, found in kinds.items()}
        for owner, kinds in rivals.items()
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
        if axis := meaning.axis_of(heading):
            groups[axis[1], heading.unit, heading.owner].append((axis[0], heading))
    for group in groups.values():
        by_axis = dict(sorted(group, key=lambda pair: pair[0]))
        if len(by_axis) < 3 or (claim := meaning.claim_of(by_axis[0], title)).kind == "other":
            continue
        if len(group) > 3:
            raise RecordingError(
                f"two columns are named like '{by_axis[0].name}'. "
                "Give `columns` by position in study.yaml."
            )
        positions = tuple(heading.position for heading in by_axis.values())
        values = np.column_stack([sample(position) for position in positions])
        yield _Candidate(by_axis[0], claim, positions, values[np.isfinite(values).all(axis=1)])


def _credible(source: Source, candidates: list[_Candidate]) -> list[_Candidate]:
    """Axes that name no quantity are an accelerometer's only if they show gravity, or are alone."""
    doubtful = [c for c in candidates if c.claim.is_guess and not c.shows_gravity]
    if all(c in doubtful for c in candidates if c.claim.kind == "acc"):
        return candidates
    for candidate in doubtful:
        source.explain(f"{candidate} was left out: it names no quantity, and shows no gravity.")
    return [candidate for candidate in candidates if candidate not in doubtful]


def _owner(candidate: _Candidate, known: dict[str, dict[str, list[_Candidate]]]) -> str:
    """A gyroscope whose name tells it from no other belongs to the only accelerometer."""
    name = candidate.claim.owner
    same = [other for other in known if meaning.identity(other) == meaning.identity(name)]
    is_placed = places.names_a_place(name) or re.search(r"\d", name)
    is_stray = candidate.claim.kind != "acc" and len(known) == 1 and not is_placed
    if is_stray and {"acc"} <= (kinds := next(iter(known.values())).keys()):
        same += list(known) * (candidate.claim.kind not in kinds)
    return same[0] if same else name


def _best(source: Source, kind: str, rivals: list[_Candidate]) -> Channel:
    best, *others = sorted(rivals, key=lambda candidate: candidate.rank)
    unit = f"in {best.claim.unit}" if best.claim.unit else "with no known unit"
    source.explain(f"`{kind}` is {best}, {unit}: {best.claim.reason}.")
    for other in others:
        is_tie = other.rank == best.rank
        if is_tie and kind == "acc" and _differ(best.values, other.values):
            raise RecordingError(
                f"both {best} and {other} could be the acceleration, and their values differ. "
                "Choose with `acc: {columns: [...]}` in study.yaml."
            )
        why = "is empty" if other.rank[0] else "comes later" if is_tie else other.claim.drawback
        why = "shows no gravity" if other.rank[:2] == best.rank[:2] and not is_tie else why
        source.explain(f"{other} was passed over: it {why}.")
    return best.channel


def _differ(a: np.ndarray, b: np.ndarray) -> bool:
    a, b = a[: len(b)], b[: len(a)]
    return bool(np.vdot(a, b) < _SAME_SIGNAL * np.linalg.norm(a) * np.linalg.norm(b))


def _forces(source: Source, headings: Sequence[Heading], sample: Sample) -> dict[str, Channel]:
    """By side. N also marks a count, and a cell that is not pressed yet looks like no force."""
    marked = [heading for heading in headings if heading.unit == "N"]
    values = {h: (column := sample(h.position))[np.isfinite(column)] for h in marked}
    counts = [heading for heading in marked if meaning.is_count(heading, values[heading])]
    forces = [heading for heading in marked if heading not in counts]
    if not any(meaning.names_force(h) or (np.diff(values[h]) < 0).any() for h in forces):
        counts, forces = marked, []
    for heading in counts:
        source.explain(f"'{heading.name}' is marked N, but counts something, so it is no force.")
    sides: dict[str, list[Heading]] = defaultdict(list)
    for heading in forces:
        side = places.side_named_in(" ".join(heading.words))
        sides[heading.owner or side or ""].append(heading)
    channels = {}
    for side, columns in sides.items():
        # A total would count each sensor twice, and shear bears no weight.
        columns = [h for h in columns if "total" not in h.words] or columns
        if len(axes := [h for h in columns if meaning.is_component(h)]) == len(columns) == 3:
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
