"""Implements `gait run` and `gait demo`."""

import json
import uuid
from pathlib import Path
from typing import Any

from gait_platform import plugins
from gait_platform.cli.output import complain, progress, say
from gait_platform.errors import GaitError, count
from gait_platform.pipeline import last_run, notify, report, runner, webhook
from gait_platform.pipeline.context import RunContext
from gait_platform.pipeline.register import register
from gait_platform.pipeline.stages import STAGES
from gait_platform.pipeline.study_run import StudyRun
from gait_platform.simulation.studies import simulate_demo_study
from gait_platform.store import tracking
from gait_platform.store.files import fingerprint, read_json, write_json
from gait_platform.store.home import Home
from gait_platform.store.opening import create_home, open_home

_QUICK_DEMO = ["load_estimation", "gait_change"]
_SHOWN = ("answer", "status", "evidence", "is_simulated", "alerts", "notes")


def run(home: Home, folders: list[Path], as_json: bool, prunes: bool, verifies: bool) -> int:
    names = register(home, folders) or list(open_home(home).studies)
    with (
        progress() as show,
        RunContext(
            home, progress=show, prunes=names if prunes else (), verifies=verifies
        ) as context,
    ):
        return _finish(context, _update(context, names), as_json)


def demo(home: Home, as_json: bool, is_quick: bool) -> int:
    """Run the quick studies first, so that there are reports to read while the others run."""
    with progress() as show, RunContext(create_home(home), progress=show) as context:
        outcomes = _update(context, _register_demo_studies(context, _QUICK_DEMO))
        if is_quick:
            status = _finish(context, outcomes, as_json)
            if not as_json:
                say("`gait demo` without --quick adds a study for each of the other methods.")
            return status
        for outcome in () if as_json else outcomes.values():
            for summary in outcome.get("analyses", {}).values():
                first = f"A first result, on simulated data: {summary['answer']}"
                say(f"{first}\nOpen {summary['report']} while the others run.")
        outcomes |= _update(context, _register_demo_studies(context, _other_kinds()))
        return _finish(context, outcomes, as_json)


def _other_kinds() -> list[str]:
    return [kind for kind in plugins.built_in(plugins.METHODS) if kind not in _QUICK_DEMO]


def _register_demo_studies(context: RunContext, kinds: list[str]) -> list[str]:
    """Write the demo studies that are missing, register them all, and return their names."""
    home = context.home
    folders = {kind: home.path / "demo" / kind for kind in kinds}
    missing = [(kind, home.draft()) for kind, folder in folders.items() if not folder.exists()]
    doing = f"simulating {', '.join(kinds)}"
    written = context.workers.map(_simulate, missing, doing=doing)
    for (kind, _), folder in zip(missing, written, strict=True):
        folders[kind].parent.mkdir(exist_ok=True)
        folder.rename(folders[kind])
    return register(home, folders.values())


def _simulate(task: tuple[str, Path]) -> Path:
    return simulate_demo_study(*task)


def _update(context: RunContext, names: list[str]) -> dict[str, dict[str, Any]]:
    """Bring each study up to date. One that cannot be read does not stop the others."""
    outcomes: dict[str, dict[str, Any]] = {}
    for name in names:
        run = StudyRun.of(context, name)
        try:
            with last_run.recording(run, str(uuid.uuid4())) as faults:
                faults += _through_dagster(run)
        except GaitError as error:
            outcomes[name] = {"problems": list(getattr(error, "problems", [str(error)]))}
            continue
        plan = run.plan
        outcomes[name] = {
            "problems": [*run.problems(), *faults],
            "warnings": plan.warnings,
            "trials": len(plan.study.trials),
            "subject_days": len(plan.partitions),
            "outdated_trials": sum(
                kept.is_outdated for p in plan.partitions.values() for kept in p.kept.values()
            ),
            "recordings_with_warnings": sum(
                summary["warnings"] for summary in plan.recording_summaries
            ),
            "analyses": {
                analysis: {key: summary.get(key) for key in _SHOWN}
                | {"report": str(report.page_of(context.home, name, analysis))}
                for analysis in plan.analyses
                if (summary := report.summary_of(context.home, name, analysis))
            },
        }
    report.write_index(context.home)
    return outcomes


def _through_dagster(run: StudyRun) -> list[str]:
    """Run the study in Dagster and return its errors. If nothing changed, skip the slow import."""
    marker = run.home.dagster / "recorded" / f"{run.name}.json"
    if marker.exists() and runner.is_current(run) and read_json(marker) == _state(run):
        return []
    from gait_platform.orchestration.running import run_study

    marker.unlink(missing_ok=True)
    if not (faults := run_study(run)):
        write_json(marker, _state(run))
    return faults


def _state(run: StudyRun) -> dict[str, str]:
    """Return a fingerprint of what Dagster has recorded after a run."""
    studies = [plan.fingerprint for plan in (run.plan, *run.extra_training_plans())]
    versions = [STAGES[name].version for name in run.plan.stages]
    is_shared = bool(run.context.settings.dagster_database_url)
    links = tracking.ui_url(run.home)
    return {"assets": fingerprint(studies, versions, run.plan.absent, is_shared, links)}


def _finish(context: RunContext, outcomes: dict[str, dict[str, Any]], as_json: bool) -> int:
    undelivered = [notify.deliver(context.home), webhook.ping_heartbeat(context.settings)]
    problems = [problem for outcome in outcomes.values() for problem in outcome.pop("problems")]
    done = {name: outcome for name, outcome in outcomes.items() if outcome}
    if as_json:
        tallies = {
            "partitions_computed": len(context.computed),
            "models_trained": len(context.trained),
        }
        print(
            json.dumps(
                tallies
                | {
                    "problems": problems,
                    "repaired": list(map(str, context.repaired)),
                    "studies": done,
                },
                indent=1,
            )
        )
    elif done:
        for name, outcome in done.items():
            _describe(name, outcome)
        days, models = (
            count(len(context.computed), "subject-day"),
            count(len(context.trained), "model"),
        )
        say(f"\nComputed {days}, and trained {models}.")
        say(f"Reports: {context.home.reports / 'index.html'}")
    elif not problems:
        say("No study is registered. Give `gait run` a study's folder.")
    complain(
        *(warning for outcome in done.values() for warning in outcome["warnings"]), kind="warning"
    )
    complain(
        *(f"{path} was damaged, and was set aside." for path in context.repaired), kind="warning"
    )
    complain(*filter(None, undelivered), kind="warning")
    complain(*problems, kind="problem")
    return (1 if done else 2) if problems else 0


def _describe(name: str, outcome: dict[str, Any]) -> None:
    days = count(outcome["subject_days"], "subject-day")
    say(f"\n{name}: {count(outcome['trials'], 'trial')} on {days}", "bold")
    if warned := outcome["recordings_with_warnings"]:
        say(
            f"  {count(warned, 'recording')} with a warning: see `problem` in {name}.recordings",
            "yellow",
        )
    if outdated := outcome["outdated_trials"]:
        say(f"  {count(outdated, 'trial')} outdated, because the recordings are missing", "yellow")
    for analysis, summary in outcome["analyses"].items():
        alerts = [count(number, f"{kind} alert") for kind, number in summary["alerts"].items()]
        tags = "; ".join(["simulated"] * summary["is_simulated"] + alerts)
        say(f"  {analysis}{f' ({tags})' * bool(tags)}: {summary['status']}", "cyan")
        say(f"    {summary['answer']}")
        for note in summary["notes"] or ():
            say(f"    - {note}", "yellow")
