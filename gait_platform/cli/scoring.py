"""Implements `gait predict` and `gait stream`. Each returns its exit status."""

import json
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import BufferedIOBase
from typing import Any, cast

import pandas as pd

from gait_platform.cli.output import complain, plain
from gait_platform.errors import GaitError, count
from gait_platform.live import Champion
from gait_platform.live.csv_rows import CsvRows
from gait_platform.live.stream import STEP_S
from gait_platform.store.home import Home
from gait_platform.study.config import read_config

_BAD_ROWS_SHOWN, _CARRIES_SHOWN = 10, 20


def predict(
    home: Home,
    model: str,
    files: list[str],
    subject: str | None,
    reference: list[str],
    as_json: bool,
) -> int:
    trial_files, reference_files = _by_sensor(files), _by_sensor(reference)
    champion = Champion.load(model, home)
    result = champion.predict(trial_files, subject, reference_files)
    warnings = [*_removal_warnings(home, model), *result.warnings]
    complain(*warnings, kind="warning")
    problems = list(result.refusals)
    if result.frames.empty and result.summary is None:
        problems.append(_why_unscored(champion))
    complain(*problems)
    with _ignore_broken_pipe():
        if as_json:
            answer = _model_fields(champion) | {
                "subject": subject,
                "unit": champion.unit or None,
                "summary": result.summary and _without_nan(result.summary),
                "frames": _records(result.frames),
                "carries": _records(result.carries),
                "exposure": result.exposure,
                "warnings": warnings,
                "problems": problems,
            }
            print(json.dumps(answer), flush=True)
        else:
            print(_describe(champion, result.summary, len(result.frames)), flush=True)
            print(
                *_describe_carries(champion, result.carries, result.exposure),
                sep="",
                end="",
                flush=True,
            )
    return int(bool(problems))


def stream(
    home: Home,
    model: str,
    subject: str | None,
    reference: Sequence[str] = (),
    step_s: float = STEP_S,
    prints_carries: bool = False,
) -> int:
    reference_files = _by_sensor(reference)
    champion = Champion.load(model, home)
    complain(*_removal_warnings(home, model), kind="warning")
    source = CsvRows(cast(BufferedIOBase, sys.stdin.buffer))
    live = champion.stream(source.columns, subject, reference_files, step_s=step_s)
    scored = warned = bad_rows = 0

    def refuse(problem: str) -> None:
        nonlocal bad_rows
        bad_rows += 1
        if bad_rows <= _BAD_ROWS_SHOWN:
            complain(problem)

    def write(frames: pd.DataFrame) -> None:
        nonlocal scored, warned
        if live.warnings[warned:]:
            complain(*live.warnings[warned:], kind="warning")
        scored, warned = scored + len(frames), len(live.warnings)
        for record in _records(frames):
            print(json.dumps(record | _model_fields(champion)), flush=True)

    with _ignore_broken_pipe():
        for rows in source.chunks(live.used_columns, refuse):
            write(live.push(rows))
        write(live.flush())
        carries, exposure = live.carries(), live.exposure()
        if prints_carries:
            whole = {"carries": _records(carries), "exposure": exposure}
            print(json.dumps(whole | _model_fields(champion)), flush=True)
        if bad_rows > _BAD_ROWS_SHOWN:
            complain(f"in all, {count(bad_rows, 'row')} could not be read.")
        if scored:
            print(_describe(champion, live.summary(), scored), file=sys.stderr)
            print(*_describe_carries(champion, carries, exposure), sep="", end="", file=sys.stderr)
        else:
            complain(_why_unscored(champion))
    return int(bad_rows > 0 or not scored)


def _removal_warnings(home: Home, model: str) -> list[str]:
    """Warn if the analysis was removed from its study, although its model remains in MLflow."""
    study, _, analysis = model.partition("/")
    try:
        if analysis in read_config(home.folder_of(study)).analyses:
            return []
    except GaitError:  # scoring needs no study folder
        return []
    return [
        f"the analysis '{analysis}' was removed from the study {study}. This is its last model, "
        "which is no longer retrained or checked."
    ]


def _by_sensor(arguments: Sequence[str]) -> dict[str, str]:
    files: dict[str, str] = {}
    for argument in arguments:
        sensor, _, path = argument.partition("=")
        if not path:
            raise GaitError(f"'{argument}' is not SENSOR=FILE. Write it as in chest=walk.csv.")
        if sensor in files:
            raise GaitError(f"{sensor} is given twice. Score one trial at a time.")
        files[sensor] = os.path.expanduser(path)  # noqa: PTH111 (a shell may leave ~ after =)
    return files


def _model_fields(champion: Champion) -> dict[str, Any]:
    return {
        "model": champion.name,
        "model_version": champion.version,
        "simulated": champion.is_simulated,
        "evidence": champion.evidence,
    }


def _records(frames: pd.DataFrame) -> list[dict[str, Any]]:
    return [_without_nan(record) for record in frames.to_dict("records")] if len(frames) else []


def _without_nan(record: dict[str, Any]) -> dict[str, Any]:
    return {name: None if pd.isna(value) else value for name, value in record.items()}


def _describe(champion: Champion, summary: dict[str, Any] | None, scored: int) -> str:
    origin = ", trained on simulated data" * (
        champion.is_simulated and "simulated" not in champion.evidence
    )
    title = f"{champion.analysis.TITLE}: {champion.name}, version {champion.version}"
    lines, shown = [f"{title}{origin}, {champion.evidence}"], _without_nan(summary or {})
    if shown.pop("is_level_proven", None) is False:
        shown["level"] += " (unproven)"
    if shown.get("bound"):
        shown["bound"] += " (at a limit of the training range; the true value may lie beyond it)"
    for name, value in shown.items():
        if isinstance(value, bool):
            lines.append(f"  {name}: {'yes' if value else 'no'}")
        elif isinstance(value, float):
            unit = champion.unit if name in ("value", "low", "high") else ""
            lines.append(f"  {name}: {value:.2f} {unit}".rstrip())
        elif value is not None:
            lines.append(f"  {name}: {value}")
    if scored and summary is None:
        lines.append("  too little steady walking for an overall score")
    return plain("\n".join([*lines, f"  frames or strides scored: {scored:,}"]))


def _describe_carries(
    champion: Champion, carries: pd.DataFrame, exposure: dict[str, Any] | None
) -> Iterator[str]:
    if not exposure or "minutes_loaded" not in exposure:
        return
    yield (
        f"  loaded for {exposure['minutes_loaded']:.1f} of {exposure['minutes_walked']:.1f} "
        f"minutes walked; carries: {len(carries)}\n"
    )
    for carry in _records(carries[:_CARRIES_SHOWN]):
        level = carry["level"] and carry["level"] + " (unproven)" * (
            carry["is_level_proven"] is False
        )
        what = carry["label"] or "{value:.1f} {0} ({low:.1f} to {high:.1f})".format(
            champion.unit, **carry
        )
        span = f"{carry['start_s']:.0f} to {carry['end_s']:.0f} s"
        yield plain(f"    {span}: {', '.join(filter(None, [what, level]))}") + "\n"
    if len(carries) > _CARRIES_SHOWN:
        yield f"    and {len(carries) - _CARRIES_SHOWN:,} more\n"


def _why_unscored(champion: Champion) -> str:
    baseline = (
        ", from a person who has enough baseline walks" if champion.analysis.IS_PERSONAL else ""
    )
    return (
        f"nothing could be scored. {champion.name} needs walking{baseline}, measured by "
        f"{champion.needs}."
    )


@contextmanager
def _ignore_broken_pipe() -> Iterator[None]:
    """Stop quietly if a reader such as `head` closes the pipe, with no second error at exit."""
    try:
        yield
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
