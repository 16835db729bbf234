"""The personal alerts over months of synthetic days. No figure here is accuracy on people."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.accuracy import Row
from gait_platform.evaluation.results import Scored, Tables
from gait_platform.methods.insole_weight.findings import findings

MASS_KG, SCATTER_PCT, DAYS = 70, 1.2, 180
_PEOPLE, _WEEKLY_RATE = 200, 0.01


def dates(days: int, every: int = 1) -> np.ndarray:
    return (np.datetime64("2025-01-06") + every * np.arange(days)).astype(str)


def weighings(
    people: int, lost_kg: float | np.ndarray, days: int = DAYS, seed: int = 0
) -> np.ndarray:
    """In percent, by person and day. A single figure is lost evenly over all days."""
    lost_kg = lost_kg if np.ndim(lost_kg) else np.linspace(0, lost_kg, days)
    noise_pct = np.random.default_rng(seed).normal(0, SCATTER_PCT, (people, days))
    return 100 * ((1 - lost_kg / MASS_KG) * (1 + noise_pct / 100) - 1)


def weight_findings(values_pct: np.ndarray, loss_kg: float = 3, every: int = 1) -> Tables:
    people, days = values_pct.shape
    trials = pd.DataFrame(
        {"subject": np.repeat(np.arange(people), days), "day": np.tile(dates(days, every), people)}
    ).assign(study="a", trial="walk")
    walks, none = trials.assign(value=values_pct.ravel()), pd.DataFrame()
    trials = trials.assign(target=np.nan, body_mass_kg=MASS_KG)
    return findings(Scored(trials, none, walks, none, True), "default", loss_kg, _WEEKLY_RATE)


def alerts_of(values_pct: np.ndarray, kind: str, loss_kg: float = 3) -> pd.DataFrame:
    alerts = weight_findings(values_pct, loss_kg)["alerts"]
    return alerts[alerts["kind"] == kind]


def with_bag(values_pct: np.ndarray) -> np.ndarray:
    """Of 8% of body mass, on three days of each person."""
    rng, carried = np.random.default_rng(1), values_pct.copy()
    for person in carried:
        person[rng.choice(len(person), 3, replace=False)] += 8
    return carried


def weight_rows() -> Iterator[Row]:
    source, losing = f"{_PEOPLE} synthetic people", weighings(_PEOPLE, 5)
    stepped = losing + 10 * (np.arange(DAYS) >= DAYS / 2)
    cases = {"": losing, ", a bag on 3 days": with_bag(losing), ", new insoles halfway": stepped}
    for words, values_pct in cases.items():
        share = alerts_of(values_pct, "weight_loss")["subject"].nunique() / _PEOPLE
        task = f"`weight_loss` caught, 5 kg in {DAYS} days at {SCATTER_PCT}% scatter{words}"
        yield Row(task, source, f"{share:.0%} of people", "95%", "", share >= 0.95)
    steady, weeks = weighings(_PEOPLE, 0, seed=2), _PEOPLE * (DAYS - 13) / 7
    for words, loss_kg in (("", 3), (", at the noise limit alone", 0.01)):
        rate = len(alerts_of(steady, "weight_loss", loss_kg)) / weeks
        task = f"`weight_loss` alerts with no loss{words}"
        yield Row(task, source, f"{rate:.2%} of weeks", "1%", "", rate <= _WEEKLY_RATE)
    steps = len(alerts_of(steady, "recalibrate")) / _PEOPLE
    yield Row(
        f"`recalibrate` alerts in {DAYS} steady days", source, f"{steps:.2f} each", "", "", True
    )
