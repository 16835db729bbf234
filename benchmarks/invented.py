"""Gives the walks of daily_sports invented loads, by person or by block of repeats."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import combinations, groupby
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy import Row, Trials, read_trials
from gait_platform.evaluation.evidence import Evidence
from gait_platform.evaluation.results import Dataset, Tables
from gait_platform.features import SegmentedTrial
from gait_platform.methods import method_named
from gait_platform.methods.base import Analysis
from gait_platform.pipeline.workers import single_thread
from gait_platform.study.trial import TRIAL_KEY

PEOPLE = [f"p{number}" for number in range(1, 9)]
SPLITS = [("p1", *others) for others in combinations(PEOPLE[1:], 3)]
# The permutation test grows 20 trees whatever the setting, so more could prove no further split.
SETTINGS = {"load_estimation": {}, "carry_mode": {"trees": 20}}
REPEATED, CUTS, CUT_S, TOSSES = ("treadmill_level", "walking_outdoors"), 5, 20, 100


def analysis_of(method: str) -> Analysis:
    return method_named(method)(method=method, target="load_kg", **SETTINGS[method])


def walks(studies: Path, analysis: Analysis) -> Tables:
    """The feature rows of each person's three walks."""
    found = [pair for pair in read_trials(studies / "daily_sports") if "surface" in pair[0].labels]
    return features_of(found, analysis)


def features_of(found: Trials, analysis: Analysis) -> Tables:
    tables = {table.name: [] for table in analysis.requirements.tables}
    for _, group in groupby(found, lambda pair: pair[0].subject):
        trials, recordings = zip(*group, strict=True)
        day = [SegmentedTrial(own) for own in recordings]
        for table in analysis.requirements.tables:
            for trial, rows in zip(trials, table.of_day(day), strict=True):
                key = dict(zip(TRIAL_KEY, ("sports", *trial.key), strict=True))
                tables[table.name].append(rows.assign(**key))
    return {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items()}


def evidence_by_split(
    analysis: Analysis, tables: Tables, splits: Iterable[tuple[str, ...]]
) -> Iterator[Evidence]:
    keys = [*tables.values()][-1][TRIAL_KEY].drop_duplicates()
    for loaded in splits:
        loads_kg = 20.0 * keys["subject"].isin(loaded)
        target = loads_kg if analysis.ROLES["target"] == "number" else loads_kg.astype(str)
        trials = keys.assign(target=target, is_baseline=False)
        labelled = {name: rows.merge(trials).assign(level=None) for name, rows in tables.items()}
        with single_thread():
            yield analysis.train(Dataset(trials, labelled))[1].evidence


def evidence_by_toss(studies: Path, analysis: Analysis, tosses: int) -> Iterator[Evidence]:
    """Cuts two walks of each person into trials. A coin gives one of the two the load."""
    cuts = [
        (
            replace(trial, name=f"{trial.name} {cut}"),
            {"chest": recordings["chest"].between(60 * cut, 60 * cut + CUT_S)},
        )
        for trial, recordings in read_trials(studies / "daily_sports")
        if trial.name in REPEATED
        for cut in range(CUTS)
    ]
    tables, rng = features_of(cuts, analysis), np.random.default_rng(0)
    keys = [*tables.values()][-1][TRIAL_KEY].drop_duplicates(ignore_index=True)
    is_first, order = keys["trial"].str.startswith(REPEATED[0]), keys.assign(order=keys.index)
    for _ in range(tosses):
        coins = keys["subject"].map(dict(zip(PEOPLE, rng.random(len(PEOPLE)) < 0.5, strict=True)))
        trials = keys.assign(target=20.0 * (is_first == coins), is_baseline=False)
        labelled = {name: rows.merge(trials) for name, rows in tables.items()}
        with single_thread():
            yield analysis.train(Dataset(trials, labelled, order=order))[1].evidence


def blocks_row(studies: Path) -> Row:
    found = list(evidence_by_toss(studies, analysis_of("load_estimation"), TOSSES))
    proven, passed = sum(e.is_proven for e in found), sum(e.test.is_passed for e in found)
    return Row(
        "invented labels given to blocks of repeats",
        "daily_sports",
        f"{passed} of {TOSSES} pass the permutation test ({proven} proven)",
        "at most 8",
        "",
        passed <= 8,
    )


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
    yield blocks_row(studies)
