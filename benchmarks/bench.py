"""`make bench`: measures each speed beside its baseline, into docs/performance.md.

Name some groups, as in `make bench ARGS="ingest week"`, to measure only those. The longest groups
are measured only when they are named.
"""

import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import whole_runs
from benchmarks.accuracy import Row
from benchmarks.changes import engine_seconds
from benchmarks.folds import fold_times
from benchmarks.kernels import kernel_rows, wrist_rows
from benchmarks.nightly import nightly
from benchmarks.page import shown, write_table
from benchmarks.streaming import real_time_factors

_ONLY_IF_NAMED = ("ten_times", "flat_cost", "ten_thousand", "twenty_days_at_100_hz", "nightly")


def folds(_: Path) -> Iterator[Row]:
    ours_s, theirs_s = fold_times()
    yield Row(
        "nested leave-one-subject-out",
        "63 subjects, simulated",
        f"{ours_s:.3g} s, {theirs_s / ours_s:.0f} × faster",
        "10 × faster",
        f"refitting scikit-learn's PCA and PLS: {theirs_s:.0f} s",
        theirs_s >= 10 * ours_s,
    )


def monitoring(_: Path) -> Iterator[Row]:
    seconds, data = engine_seconds(), "1,000 synthetic people, six outcomes"
    yield Row(
        "monitoring a year of days", data, f"{seconds:.0f} CPU s", "60 CPU s", "", seconds < 60
    )


def streaming(_: Path) -> Iterator[Row]:
    for method, factor in real_time_factors().items():
        result = f"{factor:,.0f} × real time"
        yield Row(f"streaming, `{method}`", "simulated walking", result, "500 ×", "", factor >= 500)


def main(studies: str, peers_python: str, *chosen: str) -> None:
    groups: dict[str, Callable[[Path], Iterable[Row]]] = {
        "kernels": lambda _: kernel_rows(Path(studies), Path(peers_python).absolute()),
        "wrist": lambda _: wrist_rows(Path(studies), Path(peers_python).absolute()),
        "folds": folds,
        "ingest": whole_runs.ingest,
        "paper_size": whole_runs.paper_size,
        "demo": whole_runs.demo,
        "daily_change": whole_runs.daily_change,
        "one_more": whole_runs.one_more,
        "ten_times": whole_runs.ten_times,
        "flat_cost": whole_runs.flat_cost,
        "ten_thousand": whole_runs.ten_thousand,
        "week": whole_runs.week,
        "twenty_days": whole_runs.twenty_days,
        "twenty_days_at_100_hz": whole_runs.twenty_days_at_100_hz,
        "start_up": whole_runs.start_up,
        "nightly": nightly,
        "monitoring": monitoring,
        "streaming": streaming,
    }
    for name in chosen or (name for name in groups if name not in _ONLY_IF_NAMED):
        with TemporaryDirectory() as scratch:
            write_table("performance.md", shown(groups[name](Path(scratch))))


if __name__ == "__main__":
    main(*sys.argv[1:])
