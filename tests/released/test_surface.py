"""A program written against a release keeps working: names may be added, and none taken away."""

import json
from pathlib import Path

import pytest

from tests.released.archives import FORMATS
from tests.released.surface import json_keys, surface

pytestmark = pytest.mark.slow

# A plugin is promised what its manual and the example use, and not the other inherited members.
PLUGIN_BASES = ("python methods.Regression.", "python methods.Classification.")
DOCUMENTED = ("TITLE", "FEATURES", "COLUMNS", "VERSION", "PAPER", "estimator")


def promised(format_version):
    recorded = json.loads(Path(__file__).with_name(f"format_{format_version}.json").read_text())
    return {
        name: value
        for name, value in recorded.items()
        if not name.startswith(PLUGIN_BASES) or name.endswith(DOCUMENTED)
    }


SURFACES = {n: promised(n) for n in FORMATS}
RELEASED = SURFACES[1]


def is_kept(name, released, now):
    if name.startswith("json"):
        return set(released) <= set(now)
    added = now[len(released) :]
    if name.startswith("python"):
        is_optional = all(default or kind.startswith("VAR") for _, kind, default in added)
    else:
        is_optional = name.startswith("table") or not any(required for _, required in added)
    return now[: len(released)] == released and is_optional


def breaks(now, released=RELEASED):
    broken = [n for n, was in released.items() if n not in now or not is_kept(n, was, now[n])]
    newly_required = [
        name
        for name in now.keys() - released.keys()
        if name.startswith("key") and now[name] == [None] and _is_in_a_block(name, released)
    ]
    return broken + newly_required


def _is_in_a_block(key, released):
    return any(name.startswith(key.rpartition(".")[0] + ".") for name in released)


@pytest.mark.parametrize("format_version", FORMATS)
def test_the_released_surface_is_whole(format_version, after_a_run):
    site = after_a_run(format_version)
    now = json.loads(json.dumps(surface(site.home) | json_keys(site)))
    assert breaks(now, SURFACES[format_version]) == []


@pytest.mark.parametrize(
    ("name", "changed"),
    [
        ("python study.load_study", [["path", "POSITIONAL_OR_KEYWORD", None]]),
        ("python study.load_study", [*RELEASED["python study.load_study"], ["x", "K", None]]),
        ("command gait run --json", [False, False, "None"]),
        ("command gait demo", [[1, True]]),
        ("key carry_mode.trees", ["100"]),
        ("key study.yaml.owner", [None]),
        ("table alerts", RELEASED["table alerts"][:-1]),
        ("json stream", RELEASED["json stream"][1:]),
    ],
)
def test_a_break_is_noticed(name, changed):
    assert breaks(RELEASED | {name: changed}) == [name]
