"""Implements `gait view`, which opens a recording or trial in the browser."""

import tempfile
import webbrowser
from pathlib import Path
from typing import Any

from gait_platform.cli.output import say
from gait_platform.errors import GaitError
from gait_platform.viewer import view


def show(names: list[str], out: Path | None, **options: Any) -> None:
    if len(names) not in (1, 3, 4):
        raise GaitError("give FILE, or STUDY SUBJECT DAY and optionally TRIAL.")
    if out and out.exists() and out.suffix.lower() not in (".html", ".htm") and out.stat().st_size:
        raise GaitError(
            f"{out} is there already, and is not an HTML file. "
            "Give --out a name that ends in .html."
        )
    page = view(*names, **{name: value for name, value in options.items() if value is not None})
    path = out or Path(tempfile.mkdtemp(prefix="gait-view-"), "view.html")
    page.save(path)
    say(f"Wrote {path}")
    if not out and not webbrowser.open(path.as_uri()):
        say("No browser could be started. Open that file in one.")
