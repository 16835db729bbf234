"""Adds studies to a home."""

from collections.abc import Iterable
from pathlib import Path

from gait_platform.errors import StudyError
from gait_platform.pipeline.scan import checked
from gait_platform.store.home import Home
from gait_platform.store.opening import create_home
from gait_platform.study import load_study


def register(home: Home, folders: Iterable[Path | str]) -> list[str]:
    """Registers the studies and returns their names. If any is invalid, raises StudyError and
    registers none."""
    known = home.studies
    found: dict[str, Path] = {}
    problems: list[str] = []
    for given in folders:
        folder = Path(given).resolve()
        try:
            checked(study := load_study(given))
        except StudyError as error:
            problems += error.problems
            continue
        other = (known | found).get(study.name, folder)
        if other != folder and other.is_dir():  # else the study has moved
            problems.append(
                f"{Path(given) / 'study.yaml'}: name: '{study.name}' is taken by {other}. Choose "
                f"another name or --home, or free it with `gait forget {study.name}`."
            )
        if home.path == folder:
            problems.append(f"{folder} cannot be both a study and the home. Give another --home.")
        found[study.name] = folder
    if problems:
        raise StudyError(*problems)
    for name, folder in found.items():
        if known.get(name) != folder:
            create_home(home).register(name, folder)
    return list(found)
