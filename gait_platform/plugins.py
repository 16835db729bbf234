"""Finds built-in and third-party methods, feature tables and readers by their entry points."""

import re
from functools import cache
from importlib import metadata
from typing import Any

from gait_platform.errors import GaitError, suggest

METHODS, FEATURES, READERS = (f"gait_platform.{k}" for k in ("methods", "features", "readers"))
_NAME = re.compile(r"[a-z][a-z0-9_]{0,59}")


def names(group: str) -> list[str]:
    """List the plugin names in a group, without importing the plugins."""
    return sorted({point.name for point in _entry_points(group)})


def built_in(group: str) -> list[str]:
    return sorted(p.name for p in _entry_points(group) if p.module.startswith("gait_platform."))


def entry_point(group: str, name: str) -> metadata.EntryPoint:
    if name not in names(group):
        raise GaitError(f"{group} has no '{name}'. {suggest(name, names(group))}")
    point, *others = (point for point in _entry_points(group) if point.name == name)
    if others:
        raise faulty(group, name, "more than one package claims that name")
    return point


@cache
def load(group: str, name: str) -> Any:
    """Import a plugin. Raises GaitError, naming the package, if the import fails or names clash."""
    point = entry_point(group, name)
    if not _NAME.fullmatch(name):
        raise faulty(group, name, "its name may contain only lower-case letters, digits and _")
    try:
        return point.load()
    except Exception as error:
        raise faulty(group, name, f"importing {point.value} gave {error!r}") from error


def faulty(group: str, name: str, cause: str) -> GaitError:
    points = [point for point in _entry_points(group) if point.name == name]
    packages = " and ".join(point.dist.name if point.dist else point.module for point in points)
    return GaitError(
        f"the plugin '{name}' in {group}, from {packages}, cannot be used: {cause}. Correct that "
        "package, or uninstall it."
    )


@cache
def _entry_points(group: str) -> metadata.EntryPoints:
    points = _all_entry_points().select(group=group)
    if not any(point.module.startswith("gait_platform.") for point in points):
        raise GaitError(
            f"the entry points in {group} are missing, as after updating a checkout. Install "
            "gait-platform again, with `make install` or `pip install -e .` there."
        )
    return points


_all_entry_points = cache(metadata.entry_points)  # it opens a file of every installed package
