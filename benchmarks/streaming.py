"""How many times faster than real time each method scores a stream, in CPU time.

The models and the walks are simulated, with each paper's sensors and rate.
"""

import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from gait_platform import plugins
from gait_platform.live import Champion
from gait_platform.pipeline import bring_up_to_date
from gait_platform.pipeline.workers import single_thread
from gait_platform.simulation import simulate_study
from gait_platform.simulation.folder import walker_of
from gait_platform.simulation.sensing import Activity, simulate_trial
from gait_platform.study.config import StudyConfig, read_config

SUBJECT = "s01"
_SUBJECTS = 3


def real_time_factors(duration_s: float = 1800) -> dict[str, float]:
    """By method, for unbroken walking that arrives a second at a time."""
    factors = {}
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch) / "home"
        for method in plugins.built_in(plugins.METHODS):
            if method == "gait_change":  # it compares whole days
                continue
            folder = simulate_study(method, Path(scratch) / method, subjects=_SUBJECTS)
            study, context = read_config(folder), bring_up_to_date(home, [folder], workers=1)
            registry = context.registry(study.name, name := next(iter(study.analyses)))
            registry.promote(registry.latest())  # so few people need not beat the constant
            champion = Champion.load(f"{study.name}/{name}", home)
            with single_thread():
                factors[method] = real_time_factor(champion, duration_s)
    return factors


def real_time_factor(champion: Champion, duration_s: float) -> float:
    samples = simulated_samples(champion.study, [Activity("walking", duration_s)])
    chunks = np.array_split(samples.to_numpy(), round(duration_s))
    started = time.process_time()
    stream = champion.stream(samples.columns, SUBJECT)
    scored = sum(len(stream.push(chunk)) for chunk in chunks) + len(stream.flush())
    if not scored:
        raise RuntimeError(f"{champion.name} scored nothing, so its speed means nothing")
    return duration_s / (time.process_time() - started)


def simulated_samples(study: StudyConfig, activities: Sequence[Activity]) -> pd.DataFrame:
    """What the sensors of a simulated study would send from its first subject."""
    rate_hz = next(iter(study.sensors.values())).rate_hz or 0
    recordings, _ = simulate_trial(
        walker_of(0, 0), activities, list(study.sensors), rate_hz, np.random.default_rng(0)
    )
    columns = {
        f"{sensor}.{kind}_{axis}": values.round(3)
        for sensor, spec in study.sensors.items()
        for kind in spec.channels
        for axis, values in zip(
            "12" if kind == "force" else "xyz", recordings[sensor].channels[kind].T, strict=True
        )
    }
    return pd.DataFrame({"time_s": next(iter(recordings.values())).time_s} | columns)


if __name__ == "__main__":
    for name, factor in real_time_factors().items():
        print(f"{name}: {factor:,.0f} times real time (simulated)")
