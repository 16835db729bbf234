import numpy as np
import pandas as pd
import pytest

from gait_platform.pipeline.feature_digest import feature_digest


def features(seed, noise=0.0):
    """Columns of many scales, round values, zeros, nulls and lists, each off by that share."""
    rng, errors = np.random.default_rng(seed), np.random.default_rng(seed + 1)
    values = rng.normal(size=(30, 20)) * np.logspace(-2, 4, 20)
    values[:, 0], values[3, 1] = 1, np.nan
    values *= 1 + noise * errors.normal(size=values.shape)
    table = pd.DataFrame(values[:, :10]).assign(zeros=noise * errors.normal(size=30), side="left")
    return table.assign(spectrum=list(values[:, 10:]))


def test_rounding_noise_changes_no_digest():
    assert all(
        feature_digest(features(n)) == feature_digest(features(n, 1e-14)) for n in range(100)
    )


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table[::-1],
        lambda table: table[1:],
        lambda table: table.fillna(0),
        lambda table: table.assign(side="right"),
        lambda table: table.assign(zeros=np.where(table.index == 4, 1e-6, 0)),
        lambda table: table.assign(spectrum=[row * 1.001 for row in table["spectrum"]]),
    ],
    ids=["order", "a row", "a null", "a text", "one value", "a list"],
)
def test_a_real_change_does(change):
    assert feature_digest(change(features(0))) != feature_digest(features(0))
