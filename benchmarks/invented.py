"""Gives four of the eight people of daily_sports "20 kg" and the others 0, in every way."""

from collections.abc import Iterable, Iterator
from itertools import combinations, groupby
from pathlib import Path

import pandas as pd

from benchmarks.accuracy import Row, read_trials
from gait_platform.evaluation.evidence import Evidence
from gait_platform.evaluation.results import Dataset
from gait_platform.features import SegmentedTrial
from gait_platform.methods import method_named
from gait_platform.methods.base import Analysis
from gait_platform.pipeline.workers import single_thread
from gait_platform.study.trial import TRIAL_KEY

PEOPLE = [f"p{number}" for number in range(1, 9)]
SPLITS = [("p1", *others) for others in combinations(PEOPLE[1:], 3)]
# The permutation test grows 20 trees whatever the setting, so more could prove no further split.
SETTINGS = {"load_estimation": {}, "carry_mode": {"trees": 20}}


def analysis_of(method: str) -> Analysis:
    return method_named(method)(method=method, target="load_kg", **SETTINGS[method])


def walks(studies: Path, analysis: Analysis) -> pd.DataFrame:
    """The feature rows of each person's three walks."""
    found = [pair for pair in read_trials(studies / "daily_sports") if "surface" in pair[0].labels]
    tables = []
    for _, group in groupby(found, lambda pair: pair[0].subject):
        trials, recordings = zip(*group, strict=True)
        day = [SegmentedTrial(own) for own in recordings]
        for table in analysis.requirements.tables:
            for trial, rows in zip(trials, table.of_day(day), strict=True):
                key = dict(zip(TRIAL_KEY, ("sports", *trial.key), strict=True))
                tables.append(rows.assign(**key))
    return pd.concat(tables, ignore_index=True)


def evidence_by_split(
    analysis: Analysis, rows: pd.DataFrame, splits: Iterable[tuple[str, ...]]
) -> Iterator[Evidence]:
    for loaded in splits:
        loads_kg = 20.0 * rows["subject"].isin(loaded)
        target = loads_kg if analysis.ROLES["target"] == "number" else loads_kg.astype(str)
        labelled = rows.assign(target=target, level=None, is_baseline=False)
        trials = labelled[[*TRIAL_KEY, "target", "is_baseline"]].drop_duplicates()
        with single_thread():
            yield analysis.train(Dataset(trials, labelled))[1].evidence


def invented_rows(studies: Path) -> Iterator[Row]:
    for method in SETTINGS:
        analysis = analysis_of(method)
        found = list(evidence_by_split(analysis, walks(studies, analysis), SPLITS))
        proven, passed = sum(e.is_proven for e in found), sum(e.test.is_passed for e in found)
        yield Row(
            f"invented labels called proven, `{method}`",
            "daily_sports",
            f"{proven} of {len(SPLITS)} splits ({passed} passed the permutation test)",
            "at most 2",
            "",
            proven <= 2,
        )
