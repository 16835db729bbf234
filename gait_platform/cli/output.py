"""Prints messages and progress. Text from users is never interpreted as markup."""

import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.text import Text

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def plain(text: object) -> str:
    """Escape control characters, so that a terminal does not act on them."""
    return _CONTROLS.sub(lambda found: repr(found[0])[1:-1], str(text))


def say(text: str = "", style: str = "") -> None:
    Console(soft_wrap=True).print(Text(plain(text), style))


def complain(*problems: str, kind: str = "error") -> None:
    console, style = Console(stderr=True, soft_wrap=True), "yellow" if kind == "warning" else "red"
    for problem in problems:
        console.print(Text.assemble((f"{kind}: ", f"bold {style}"), plain(problem)))


@contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """Yield a callback that draws progress bars on a terminal, or logs each finished task."""
    started_s: dict[str, float] = {}

    def log(description: str, done: int, total: int) -> None:
        now_s = time.monotonic()
        elapsed_s = now_s - started_s.setdefault(description, now_s)
        if done == total:
            print(f"{description}{f' ({total})' * (total > 1)}, {elapsed_s:.1f} s", file=sys.stderr)
        elif description.startswith("waiting"):
            print(description, file=sys.stderr)

    if not sys.stderr.isatty():
        yield log
        return
    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn()
    with Progress(
        *columns, TimeElapsedColumn(), console=Console(stderr=True), transient=True
    ) as bars:

        def show(description: str, done: int, total: int) -> None:
            task = next((task.id for task in bars.tasks if task.description == description), None)
            task = bars.add_task(description, total=total) if task is None else task
            bars.update(task, completed=done, visible=done < total)

        yield show
