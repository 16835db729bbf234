"""Reads and validates study.yaml."""

import datetime as dt
import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import Any, Literal
from zoneinfo import ZoneInfo

import yaml
from pydantic import Field, ValidationError, field_validator

from gait_platform.errors import RecordingError, StudyError, suggest
from gait_platform.readers.source import Source
from gait_platform.readers.spec import DateOrder, SensorSpec, Settings, ZoneName
from gait_platform.signals.sensors import by_stored_name, placement_of
from gait_platform.study.exclusions import Exclusion, is_excluded
from gait_platform.study.labels import plain_text
from gait_platform.study.trial import Trial
from gait_platform.study.valid_day import ValidDay, as_time

FILE = "study.yaml"
PLACEHOLDERS = ("subject", "day", "trial", "sensor")
_IDENTIFIER = re.compile(r"[a-z][a-z0-9_]{0,59}")
# DuckDB has these schemas and catalogs already.
_RESERVED_NAMES = {"main", "gait", "temp", "system", "memory", "information_schema", "pg_catalog"}
_MAX_YAML_BYTES, _MAX_YAML_DEPTH, _MAX_YAML_NODES = 2**20, 20, 20_000
WebhookDetail = Literal["count", "subject", "full"]


class StudyConfig(Settings):
    name: str
    description: str | None = None
    simulated: bool = False
    timezone: ZoneName | None = None
    date_order: DateOrder | None = None
    sensors: dict[str, SensorSpec] = Field(min_length=1)
    discover: str | None = None
    archived: tuple[str, ...] = ()
    valid_day: ValidDay = Field(default_factory=ValidDay)
    exclude: tuple[Exclusion, ...] = ()
    webhook_detail: WebhookDetail = "count"
    analyses: dict[str, dict[str, Any]] = Field(default_factory=dict)
    synchronised: bool = True
    day_starts_at: dt.time = dt.time()
    expected_every_days: int | None = Field(default=None, ge=1)
    compare: tuple[str, ...] | None = None

    @property
    def zone(self) -> ZoneInfo | None:
        return ZoneInfo(self.timezone) if self.timezone else None

    @property
    def day_start_s(self) -> int:
        """The time of day at which a day starts, in seconds from midnight."""
        return 3600 * self.day_starts_at.hour + 60 * self.day_starts_at.minute

    def exclusions_of(self, trial: Trial) -> list[Exclusion]:
        return [
            exclusion for exclusion in self.exclude if exclusion.applies_to(trial.key, trial.files)
        ]

    def is_excluded(self, trial: Trial) -> bool:
        """Check whether every sensor of the trial is excluded entirely."""
        found = self.exclusions_of(trial)
        return bool(found) and all(is_excluded(found, sensor) for sensor in trial.files)

    def unmatched_exclusions(self, trials: Sequence[Trial]) -> list[str]:
        """Report each exclusion that matches no trial, since a typo would leave its data in."""
        return [
            f"{FILE} of {self.name}: exclude.{number} fits no trial, so it excludes nothing. Check "
            f"its subject ('{exclusion.subject}'), day, trial and sensor. "
            "Quote a name such as 007."
            for number, exclusion in enumerate(self.exclude, 1)
            if not any(exclusion.applies_to(trial.key, trial.files) for trial in trials)
        ]

    def is_archived(self, file: str) -> bool:
        """Check whether the file, or a folder above it, matches a pattern in `archived`."""
        files = [file, *file.split("+")] if self.archived else []
        paths = [*files, *(str(above) for name in files for above in PurePosixPath(name).parents)]
        return any(fnmatchcase(path, pattern) for path in paths for pattern in self.archived)

    @field_validator("exclude", mode="before")
    @classmethod
    def _as_list(cls, exclusions: Any) -> Any:
        return [exclusions] if isinstance(exclusions, dict) else exclusions or ()

    @field_validator("compare", mode="before")
    @classmethod
    def _as_names(cls, labels: Any) -> Any:
        return [labels] if isinstance(labels, str) else labels

    @field_validator("archived", mode="before")
    @classmethod
    def _as_patterns(cls, patterns: Any) -> Any:
        """Convert patterns to text, since YAML reads 2024 as a number and 2024-03-20 as a date."""
        listed = (
            patterns if isinstance(patterns, list | tuple) else [patterns] * (patterns is not None)
        )
        return [
            pattern
            if isinstance(pattern, dict | list)
            else PurePosixPath(str(pattern).replace("\\", "/")).as_posix()
            for pattern in listed
        ]

    @field_validator("day_starts_at", mode="before")
    @classmethod
    def _as_time(cls, time: Any) -> dt.time:
        return as_time(time)

    @field_validator("name")
    @classmethod
    def _check_name(cls, name: str) -> str:
        if name in _RESERVED_NAMES:
            raise ValueError(f"'{name}' is reserved by the warehouse. Choose another name.")
        return _identifier(name)

    @field_validator("description", mode="before")
    @classmethod
    def _as_text(cls, description: Any) -> Any:
        return description if isinstance(description, dict | list | None) else str(description)

    @field_validator("sensors", mode="before")
    @classmethod
    def _check_sensors(cls, sensors: Any) -> Any:
        if not isinstance(sensors, dict):
            return sensors
        for name in sensors:
            placement_of(str(name).lower())
        return by_stored_name({name.lower(): spec or {} for name, spec in sensors.items()})

    @field_validator("analyses", mode="before")
    @classmethod
    def _check_analyses(cls, analyses: Any) -> Any:
        for name in analyses if isinstance(analyses, dict) else ():
            _identifier(str(name))
        return analyses or {}

    @field_validator("discover")
    @classmethod
    def _check_pattern(cls, pattern: str | None) -> str | None:
        if pattern is None:
            return None
        pattern = pattern.replace("\\", "/").removeprefix("./")
        for name in re.findall(r"\{([^{}]*)\}", pattern):
            if name not in PLACEHOLDERS:
                raise ValueError(f"unknown placeholder {{{name}}}. {suggest(name, PLACEHOLDERS)}")
        if "{subject}" not in pattern or pattern.startswith("/"):
            raise ValueError("give a path inside the study folder that contains {subject}.")
        return pattern


def read_config(folder: Path) -> StudyConfig:
    path = folder / FILE
    if not path.is_file():
        fix = "Draft one with `gait init`." if folder.is_dir() else "Give the study's folder."
        raise StudyError(f"{path}: there is no such file. {fix}")
    try:
        return StudyConfig.model_validate(read_yaml(path))
    except ValidationError as error:
        raise StudyError(*explain(error, path)) from None


def read_yaml(path: Path) -> Any:
    try:
        if path.stat().st_size > _MAX_YAML_BYTES:
            raise RecordingError("the file is larger than the limit of 1 MB. Is it the right one?")
        text = plain_text(Source(path).text())
        _check_depth(text)
        loader = yaml.SafeLoader(text)
        root = loader.get_single_node()
        _join_exclusions(root)
        _check_nodes(root)
        return root and loader.construct_document(root)
    except RecordingError as error:
        raise StudyError(f"{path}: {error}") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise StudyError(
            f"{path}{line}: {error.problem}. Check the indentation (spaces, not tabs), "
            "the brackets and the quotes."
        ) from None
    except (yaml.YAMLError, ValueError, OverflowError, LookupError, AttributeError) as error:
        raise StudyError(
            f"{path}: {str(error).splitlines()[0]}. Correct or quote that value."
        ) from None


def explain(error: ValidationError, path: Path, *above: str) -> list[str]:
    """Return one message per pydantic validation error, naming the key."""
    lines = []
    for found in error.errors():
        key = ".".join(str(p + 1 if isinstance(p, int) else p) for p in (*above, *found["loc"]))
        if found["type"] == "missing":
            cause = "this key is missing. Add it."
        elif found["type"] == "value_error":
            cause = str(found["ctx"]["error"])
        else:
            expected = re.sub(r"^\w+ should", "should", found["msg"])
            expected = re.sub(r"a valid dictionary.*", "a section of `key: value` pairs", expected)
            expected = expected.replace("a valid tuple", "a list in [brackets]").split(
                " after validation"
            )[0]
            cause = f"{expected}, but is {found['input']!r:.60}."
        lines.append(f"{path}: {key + ': ' if key else ''}{cause}")
    return lines


def _identifier(name: str) -> str:
    if not _IDENTIFIER.fullmatch(name):
        raise ValueError(
            f"'{name}' must start with a lower-case letter, and have only those, digits and "
            f"underscores (60 at most). Try '{as_identifier(name)}'."
        )
    return name


def as_identifier(text: str) -> str:
    name = re.sub(r"[^a-z0-9]+", "_", text.lower()).strip("_")[:50]
    return (
        name
        if _IDENTIFIER.fullmatch(name) and name not in _RESERVED_NAMES
        else f"study_{name}".rstrip("_")
    )


def _check_depth(text: str) -> None:
    depth = 0
    for event in yaml.parse(text, yaml.SafeLoader):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(
            event, yaml.CollectionEndEvent
        )
        if depth > _MAX_YAML_DEPTH:
            raise RecordingError(
                f"it nests deeper than the limit of {_MAX_YAML_DEPTH} levels. Flatten it."
            )


def _join_exclusions(root: yaml.Node | None) -> None:
    """Join repeated `exclude` keys into one list, since each entry from the viewer has that key."""
    if not isinstance(root, yaml.MappingNode):
        return
    repeated = [(key, value) for key, value in root.value if key.value == "exclude"]
    if len(repeated) > 1:
        entries = [
            entry
            for _, value in repeated
            for entry in (value.value if isinstance(value, yaml.SequenceNode) else [value])
            if entry.value
        ]
        joined = repeated[0][0], yaml.SequenceNode("tag:yaml.org,2002:seq", entries)
        root.value = [*(pair for pair in root.value if pair not in repeated), joined]


def _check_nodes(root: yaml.Node | None) -> None:
    """Reject duplicate keys, which YAML drops silently, and aliases that expand without limit."""
    pending, seen = [root], 0
    while pending:
        node, seen = pending.pop(), seen + 1
        if seen > _MAX_YAML_NODES:
            raise RecordingError(
                f"it expands to more than {_MAX_YAML_NODES:,} values. Use fewer aliases."
            )
        if isinstance(node, yaml.SequenceNode):
            pending.extend(node.value)
        elif isinstance(node, yaml.MappingNode):
            keys = set()
            for key, value in node.value:
                if isinstance(key, yaml.ScalarNode) and key.value in keys:
                    raise RecordingError(
                        f"line {key.start_mark.line + 1} repeats the key '{key.value}'. Keep one."
                    )
                keys.add(key.value if isinstance(key, yaml.ScalarNode) else None)
                pending.extend((key, value))
