"""Implements `gait inspect`, which describes the contents of a recording file."""

import json
from dataclasses import asdict
from pathlib import Path

from gait_platform.cli.output import complain, say
from gait_platform.errors import GaitError, RecordingError
from gait_platform.readers import paths
from gait_platform.readers.inspection import StreamSummary, inspect_file


def inspect(file: Path, as_json: bool) -> int:
    if not paths.is_there(Path(), str(file)):
        raise GaitError(f"{file}: there is no such file. Check the path.")
    try:
        found = inspect_file(file)
    except RecordingError as error:
        complain(f"{file}: {error}", kind="refused")
        if as_json:
            print(json.dumps({"format": None, "streams": [], "problem": str(error)}, indent=1))
        return 1
    if as_json:
        print(json.dumps(asdict(found), indent=1))
        return 0
    say(f"{file}: {found.format}", "bold")
    for stream in found.streams:
        say(f"  {stream.name}", "cyan")
        for name, value in _lines(stream).items():
            say(f"    {name:<11}{value or 'not stated'}")
    if found.reasons:
        say("  how it was read", "cyan")
    for reason in found.reasons:
        say(f"    {reason}")
    complain(*found.warnings, kind="warning")
    return 0


def _lines(stream: StreamSummary) -> dict[str, object]:
    rate_differs = stream.nominal_rate_hz and stream.nominal_rate_hz != stream.rate_hz
    stated = f" (stated: {stream.nominal_rate_hz:g} Hz)" if rate_differs else ""
    gravity = "with gravity" if stream.has_gravity else "without gravity"
    lines: dict[str, object] = {
        "channels": ", ".join(stream.channels),
        "rate": stream.rate_hz and f"{stream.rate_hz:g} Hz{stated}",
        "samples": f"{stream.samples:,}"
        + f" ({stream.idle_samples:,} idle)" * bool(stream.idle_samples),
        "start": stream.start,
        "duration": stream.duration_s and f"{stream.duration_s:,.1f} s",
    }
    if stream.mean_acc_norm is not None:
        lines["mean |acc|"] = f"{stream.mean_acc_norm:.2f} m/s², {gravity}"
    return lines
