"""gait run and gait demo."""

import json
from pathlib import Path
from typing import Any

from gait_platform import plugins
from gait_platform.cli.output import complain, progress, say
from gait_platform.errors import GaitError, count
from gait_platform.pipeline import reporting, studies
from gait_platform.pipeline.work import Work
from gait_platform.simulation import simulate_study
from gait_platform.store.files import fingerprint, read_json, write_json
from gait_platform.store.home import Home

_SHOWN = ("answer", "status", "evidence", "is_simulated", "alerts", "notes")


def run(home: Home, folders: list[Path], as_json: bool, prunes: bool, verifies: bool) -> int:
    names = studies.register(home, folders) or list(home.open().studies)
    with (
        progress() as show,
        Work(home, progress=show, prunes=names if prunes else (), verifies=verifies) as work,
    ):
        return _finish(work, _update(work, names), as_json)


def demo(home: Home, as_json: bool) -> int:
    folders = {
        kind: home.create().path / "demo" / kind for kind in plugins.built_in(plugins.METHODS)
    }
    with progress() as show, Work(home, progress=show) as work:
        missing = [(kind, home.draft()) for kind, folder in folders.items() if not folder.exists()]
        written = work.workers.map(_simulate, missing)
        for done, (kind, _) in enumerate(missing):
            show("simulating studies", done, len(missing))
            folders[kind].parent.mkdir(exist_ok=True)
            next(written).rename(folders[kind])
            show("simulating studies", done + 1, len(missing))
        return _finish(work, _update(work, studies.register(home, folders.values())), as_json)


def _simulate(task: tuple[str, Path]) -> Path:
    return simulate_study(*task)


def _update(work: Work, names: list[str]) -> dict[str, dict[str, Any]]:
    """A study that cannot be read stops no other."""
    outcomes: dict[str, dict[str, Any]] = {}
    for name in names:
        try:
            faults, plan = _through_dagster(work, name), work.plan(name)
        except GaitError as error:
            outcomes[name] = {"problems": list(getattr(error, "problems", [str(error)]))}
            continue
        recordings = [entry.summary() for entry in plan.entries("recordings")]
        outcomes[name] = {
            "problems": [*studies.problems_of(work, name), *faults],
            "warnings": plan.study.warnings,
            "trials": len(plan.study.trials),
            "subject_days": len(plan.partitions),
            "outdated_trials": sum(
                kept.is_outdated for own in plan.partitions.values() for kept in own.kept.values()
            ),
            "recordings_with_warnings": sum(summary["warnings"] for summary in recordings),
            "analyses": {
                analysis: {key: summary.get(key) for key in _SHOWN}
                | {"report": str(reporting.page_of(work.home, name, analysis))}
                for analysis in plan.analyses
                if (summary := reporting.summary_of(work.home, name, analysis))
            },
        }
    reporting.write_index(work.home)
    return outcomes


def _through_dagster(work: Work, study: str) -> list[str]:
    """Dagster takes seconds to load, so it is left alone when it has nothing to learn."""
    marker = work.home.dagster / "recorded" / f"{study}.json"
    plan = work.plan(study)
    inputs = [partition.inputs for partition in plan.partitions.values()]
    state = {"inputs": fingerprint(inputs, plan.absent, bool(work.settings.dagster_database_url))}
    if read_json(marker) == state and studies.is_current(work, study):
        return []
    from gait_platform.orchestration.running import run_study

    marker.unlink(missing_ok=True)
    if not (faults := run_study(work, study)):
        write_json(marker, state)
    return faults


def _finish(work: Work, outcomes: dict[str, dict[str, Any]], as_json: bool) -> int:
    problems = [problem for outcome in outcomes.values() for problem in outcome.pop("problems")]
    done = {name: outcome for name, outcome in outcomes.items() if outcome}
    if as_json:
        tallies = {"partitions_computed": len(work.computed), "models_trained": len(work.trained)}
        print(
            json.dumps(
                tallies
                | {
                    "problems": problems,
                    "repaired": list(map(str, work.repaired)),
                    "studies": done,
                },
                indent=1,
            )
        )
    elif done:
        for name, outcome in done.items():
            _describe(name, outcome)
        days, models = count(len(work.computed), "subject-day"), count(len(work.trained), "model")
        say(f"\nComputed {days}, and trained {models}.")
        say(f"Reports: {work.home.reports / 'index.html'}")
    elif not problems:
        say("No study is registered. Give `gait run` a study's folder.")
    complain(
        *(warning for outcome in done.values() for warning in outcome["warnings"]), kind="warning"
    )
    complain(*(f"{path} was damaged, and was set aside." for path in work.repaired), kind="warning")
    complain(*problems, kind="problem")
    return (1 if done else 2) if problems else 0


def _describe(name: str, outcome: dict[str, Any]) -> None:
    days = count(outcome["subject_days"], "subject-day")
    say(f"\n{name}: {count(outcome['trials'], 'trial')} on {days}", "bold")
    if doubtful := outcome["recordings_with_warnings"]:
        say(
            f"  {count(doubtful, 'recording')} with a warning: see `problem` in {name}.recordings",
            "yellow",
        )
    if outdated := outcome["outdated_trials"]:
        say(f"  {count(outdated, 'trial')} outdated, for want of the recordings", "yellow")
    for analysis, summary in outcome["analyses"].items():
        alerts = [count(number, f"{kind} alert") for kind, number in summary["alerts"].items()]
        marks = ["simulated"] * summary["is_simulated"] + [summary["status"], *alerts]
        say(f"  {analysis} ({'; '.join(marks)})", "cyan")
        say(f"    {summary['answer']}")
        for note in summary["notes"] or ():
            say(f"    - {note}", "yellow")
