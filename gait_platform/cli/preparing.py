"""Implements `gait init`, `gait check` and `gait simulate`."""

import shlex
from pathlib import Path

from gait_platform.cli.output import complain, progress, say
from gait_platform.errors import count
from gait_platform.pipeline.check import check_study
from gait_platform.simulation import simulate_study
from gait_platform.study import load_study
from gait_platform.study.drafting import draft_study


def init(folder: Path) -> None:
    draft = draft_study(folder)
    say(f"Drafted {count(draft.trials, 'trial')}, with the sensors: {', '.join(draft.sensors)}.")
    for path in draft.files:
        say(f"  {path}")
    complain(*draft.notes, kind="warning")
    say(f"Check those files and add any labels, then: gait run {shlex.quote(str(folder))}")


def check(folder: Path) -> int:
    with progress() as show:
        found = check_study(folder, show)
    complain(*found.warnings, kind="warning")
    complain(*found.refusals, kind="refused")
    complain(*found.mistakes)
    for design in found.designs:
        say(design)
    tallies = {
        "mistake": found.mistakes,
        "refused recording": found.refusals,
        "warning": found.warnings,
    }
    counts = ", ".join(count(len(listed), kind) for kind, listed in tallies.items())
    say(f"{count(found.trials, 'trial')}: {counts}.")
    return 2 if found.mistakes else 1 if found.refusals else 0


def simulate(kind: str, folder: Path, effect: float, seed: int, subjects: int | None) -> None:
    study = load_study(simulate_study(kind, folder, effect, seed, subjects))
    say(f"Wrote the simulated study {study.name}, with {count(len(study.trials), 'trial')}.")
    say(f"Next: gait run {shlex.quote(str(folder))}")
