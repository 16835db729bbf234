"""Times the gait command as a user runs it, with one thread and one worker."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from benchmarks import growing, long_files
from benchmarks.accuracy import Row
from gait_platform.evaluation.harness import Harness
from gait_platform.evaluation.permutation import permutation_test
from gait_platform.evaluation.refitting import refitted
from gait_platform.methods.load_estimation.figures import design
from gait_platform.methods.load_estimation.training import Refitting
from gait_platform.methods.load_estimation.walks import Walks
from gait_platform.orchestration import build_definitions
from gait_platform.pipeline.context import RunContext
from gait_platform.pipeline.register import register
from gait_platform.pipeline.study_run import StudyRun
from gait_platform.pipeline.workers import single_thread
from gait_platform.simulation.folder import Design, Plan, write_study
from gait_platform.simulation.sensing import Activity
from gait_platform.simulation.walker import backpack
from gait_platform.store import open_warehouse
from gait_platform.store.home import Home
from gait_platform.store.settings import HomeSettings
from gait_platform.store.signal_files import write_recording
from gait_platform.study import load_study
from gait_platform.study.recordings import TrialFiles

_GAIT = Path(sys.executable).with_name("gait")
_SUBJECTS, _TRIALS, _HOURS = 63, 162, 110
_WRITERS: dict[str, Callable[..., None]] = {
    "gt3x": long_files.write_gt3x,
    "csv": partial(long_files.write_csv, with_time=True),
}
# A child starts with its parent's peak memory as its own, so a small process starts the command.
_LAUNCHER = """
import resource, subprocess, sys, time
started_s = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - started_s, used.ru_utime + used.ru_stime, used.ru_maxrss)
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_s: float
    peak_gb: float


def cost_of(*command: object, workers: str = "1") -> Cost:
    """With `workers` empty, the command chooses their number."""
    launch = [sys.executable, "-c", _LAUNCHER, *map(str, command)]
    limits = {"GAIT_WORKERS": workers, "OMP_NUM_THREADS": "1"}
    used = subprocess.check_output(launch, env=os.environ | limits)
    seconds, cpu_s, peak_kib = map(float, used.split())
    return Cost(seconds, cpu_s, peak_kib * 1024 / 1e9)


def start_up(scratch: Path) -> Iterator[Row]:
    commands = [(_GAIT, "--help"), (sys.executable, "-c", "import numpy")]
    times_s = [[cost_of(*command).seconds for command in commands] for _ in range(9)]
    yield _ratio("`gait --help`", "", *np.median(times_s, axis=0), 3, "`import numpy`")


def demo(scratch: Path) -> Iterator[Row]:
    for command, most_s in (("demo --quick", 100), ("demo", 300)):
        cpu_s = cost_of(_GAIT, *command.split(), "--home", scratch / str(most_s)).cpu_s
        result, target = f"{cpu_s:.0f} CPU s", f"{most_s} CPU s"
        yield Row(f"`gait {command}`", "simulated", result, target, "", cpu_s <= most_s)


def daily_change(scratch: Path) -> Iterator[Row]:
    """The rule for a valid day is edited, which changes `daily_gait` and nothing else."""
    study, home = scratch / "study", Home(scratch / "home")
    _write_marches(study, 8, 40, 3 * 3600, {})
    register(home, [study])
    with RunContext(home, HomeSettings(workers=1)) as context, single_thread():
        run, started_s = StudyRun.of(context, "marches"), time.process_time()
        run.compute(run.plan.stages)
        first_s = time.process_time() - started_s
    cost_of(_GAIT, "run", "--home", home.path)
    with (study / "study.yaml").open("a") as file:
        file.write("valid_day: {minutes_worn: 60}\n")
    again_s = cost_of(_GAIT, "run", "--home", home.path).cpu_s
    task, data = "CPU time of a run after a daily outcome changes", "40 days of 3 h, simulated"
    yield _ratio(task, data, again_s, first_s, 0.25, "the first run's subject-days")


def paper_size(scratch: Path) -> Iterator[Row]:
    """Each trial is on a day of its own."""
    study, home = scratch / "study", scratch / "home"
    analyses = {"load": {"method": "load_estimation", "target": "load_kg"}}
    _write_marches(study, _SUBJECTS, _TRIALS, _HOURS * 3600 / _TRIALS, analyses)
    whole_s, parts_s = cost_of(_GAIT, "run", study, "--home", home).seconds, _floor_s(study, home)
    again_s = median(cost_of(_GAIT, "run", "--home", home).seconds for _ in range(3))
    floor = f"floor ({', '.join(f'{name} {part:.0f} s' for name, part in parts_s.items())})"
    data = f"{_SUBJECTS} subjects, {_TRIALS} trials, {_HOURS} h at 25.6 Hz, simulated"
    yield _ratio("files to report", data, whole_s, sum(parts_s.values()), 2, floor)
    evidence = f"{_evidence_s(home):.3g} s"
    yield Row("its evidence tests", "the same", evidence, "", "", True)
    yield _ratio("a run with nothing to do", "the same", again_s, whole_s, 0.1, "files to report")


def ten_times(scratch: Path) -> Iterator[Row]:
    costs = []
    for days in (50, 500):
        _write_marches(scratch / str(days), days // 10, days, 300, {})
        costs.append(cost_of(_GAIT, "run", scratch / str(days), "--home", scratch / f"home{days}"))
    (small, large), data = costs, "500 subject-days of 5 min, simulated"
    task = "ingest, features and publishing"
    yield _ratio(task, data, large.seconds, small.seconds, 12, "50 subject-days")
    yield _ratio(
        "their peak memory", data, large.peak_gb, small.peak_gb, 2, "50 subject-days", "GB"
    )


def one_more(scratch: Path) -> Iterator[Row]:
    study = growing.Study(scratch, 30)
    run = partial(cost_of, _GAIT, "run", study.folder, "--home", study.home)
    run()
    more_s, idle_s = np.median([(_one_more(study).cpu_s, run().cpu_s) for _ in range(3)], axis=0)
    task, data = "CPU time of one more unlabelled recording", "30 subject-days, simulated"
    yield _ratio(task, data, more_s, idle_s, 2, "a run with nothing to do")


def flat_cost(scratch: Path) -> Iterator[Row]:
    """The sizes take turns, so that a busy moment falls on both."""
    studies = [growing.Study(scratch / str(days), days) for days in (100, 1000)]
    for study in studies:
        cost_of(_GAIT, "run", study.folder, "--home", study.home)
    turns = [[_one_more(study).cpu_s for study in studies] for _ in range(5)]
    small_s, large_s = np.median(turns, axis=0)
    task, data = "CPU time of one more unlabelled recording", "1,000 subject-days, simulated"
    yield _ratio(task, data, large_s, small_s, 1.25, "among 100")


def ten_thousand(scratch: Path) -> Iterator[Row]:
    study = growing.Study(scratch, 10_000)
    first = cost_of(_GAIT, "run", study.folder, "--home", study.home)
    _one_more(study)  # which copies the warehouse, as there is no spare yet
    for task, cost in {"a first run": first, "one more recording": _one_more(study)}.items():
        result = f"{cost.cpu_s:,.0f} CPU s, {cost.peak_gb:.2f} GB"
        yield Row(task, "10,000 subject-days, simulated", result, "", "", True)


def _one_more(study: growing.Study) -> Cost:
    study.add_recordings(1)
    return cost_of(_GAIT, "run", "--home", study.home)


def ingest(scratch: Path) -> Iterator[Row]:
    long_files.write_csv(scratch / "day.csv", 1, with_time=False)
    _describe(scratch, "day.csv", "2025-01-06", "{rate_hz: 100}")
    study = load_study(scratch)

    def to_parquet() -> None:
        ingested = TrialFiles(scratch, study.config, study.trials[0]).ingest("chest")
        write_recording(scratch / "day.parquet", ingested.recording)

    times_s = [(_seconds(to_parquet), _reading_s(scratch / "day.csv")) for _ in range(5)]
    data = f"a day at 100 Hz, {(scratch / 'day.csv').stat().st_size / 1e6:.0f} MB, simulated"
    baseline = "the faster of pandas and pyarrow reading it"
    yield _ratio("ingest of CSV, to Parquet", data, *np.median(times_s, axis=0), 4, baseline)


def week(scratch: Path) -> Iterator[Row]:
    for suffix, sensor in (("gt3x", "chest"), ("csv", "chest"), ("gt3x", "wrist")):
        cost = _long_run(scratch, suffix, partial(_WRITERS[suffix], days=7), sensor)
        result = f"{cost.peak_gb:.2f} GB, in {cost.seconds:.0f} s"
        data = f"a week at the {sensor}, at 100 Hz as .{suffix}, simulated"
        yield Row("peak memory of a run", data, result, "under 1.5 GB", "", cost.peak_gb < 1.5)


def twenty_days(scratch: Path) -> Iterator[Row]:
    """With the default number of workers."""
    write = partial(long_files.write_csv, with_time=True, rate_hz=25)
    return _twenty_days(scratch, "csv", write, 25, workers="")


def twenty_days_at_100_hz(scratch: Path) -> Iterator[Row]:
    for suffix, write in _WRITERS.items():
        yield from _twenty_days(scratch, suffix, write, 100, workers="1")


def _twenty_days(
    scratch: Path, suffix: str, write: Callable[..., None], rate_hz: int, workers: str
) -> Iterator[Row]:
    """A run's fixed cost is that of a file of a minute."""
    fixed, short, long = (
        _long_run(scratch, suffix, partial(write, days=days), workers=workers)
        for days in (1 / 1440, 2, 20)
    )
    data = f"20 days at {rate_hz} Hz as .{suffix}, simulated"
    long_s, short_s = (cost.cpu_s - fixed.cpu_s for cost in (long, short))
    yield _ratio("CPU time of one long file", data, long_s, short_s, 12, "2 days")
    yield _ratio("its peak memory", data, long.peak_gb, short.peak_gb, 1.25, "2 days", "GB")


def _long_run(
    scratch: Path,
    suffix: str,
    write: Callable[[Path], None],
    sensor: str = "chest",
    workers: str = "1",
) -> Cost:
    (study := scratch / suffix).mkdir()
    write(study / f"long.{suffix}")
    _describe(study, f"long.{suffix}", "", "{}", sensor)
    cost = cost_of(_GAIT, "run", study, "--home", study / "home", workers=workers)
    shutil.rmtree(study)
    return cost


def _floor_s(study: Path, home: Path) -> dict[str, float]:
    """By part, for as many frames and assets as a run has left in `home`."""
    with open_warehouse(home) as connection:
        [[frames]] = connection.execute("SELECT count(*) FROM torso_features").fetchall()
    specs = build_definitions(home).resolve_all_asset_specs()
    stages = sum(spec.partitions_def is not None for spec in specs)
    whole = len(specs) - stages
    matrix = np.corrcoef(np.random.default_rng(0).normal(size=(150, 1500)))
    empty_run = (sys.executable, "-m", "benchmarks.floor", home / "floor", stages, _TRIALS, whole)
    return {
        "reading": sum(map(_reading_s, study.glob("s*/*.csv"))),
        "eigenvalues": frames * _seconds(lambda: np.linalg.eigvalsh(matrix), 200),
        "empty Dagster run": cost_of(*empty_run).seconds,
    }


def _evidence_s(home: Path) -> float:
    with RunContext(Home(home)) as context:
        found = StudyRun.of(context, "marches").training_set("load")
        walks = Walks.of(found.dataset(found.analysis.requirements.tables).rows)

    def test() -> None:
        labelled = design(walks.trials)
        refit = Refitting(walks, labelled.trials["is_fixed"].to_numpy(bool), None)
        permutation_test(labelled, refitted(refit, walks.trials))
        Harness().add_learning_curve(refit, walks.trials)

    return _seconds(test)


def _write_marches(folder: Path, subjects: int, trials: int, each_s: float, analyses: dict) -> None:
    loads_kg = np.random.default_rng(0).uniform(0, 40, trials).round(1)
    plans = (
        Plan(
            n % subjects,
            n // subjects,
            "march",
            [Activity("walking", each_s, backpack(kg))],
            {"load_kg": kg},
        )
        for n, kg in enumerate(loads_kg)
    )
    write_study(Design("marches", "", 25.6, {"chest": ("acc",)}, analyses, plans), folder, 0)


def _describe(folder: Path, file: str, day: str, settings: str, sensor: str = "chest") -> None:
    (folder / "study.yaml").write_text(f"name: long\nsensors: {{{sensor}: {settings}}}")
    (folder / "trials.csv").write_text(f"subject,day,trial,{sensor}\nann,{day},wear,{file}")


def _reading_s(path: Path) -> float:
    return min(_seconds(lambda: pd.read_csv(path)), _seconds(lambda: csv.read_csv(path)))


def _seconds(work: Callable[[], object], times: int = 1) -> float:
    pa.set_cpu_count(1)
    with single_thread():
        started_s = time.perf_counter()
        for _ in range(times):
            work()
        return (time.perf_counter() - started_s) / times


def _ratio(
    task: str, data: str, ours: float, theirs: float, most: float, baseline: str, unit: str = "s"
) -> Row:
    result = f"{ours:.3g} {unit}, {ours / theirs:.2g} × the baseline"
    peer = f"{baseline}: {theirs:.3g} {unit}"
    return Row(task, data, result, f"at most {most:g} ×", peer, ours <= most * theirs)
