"""Wear and non-wear, on signals that are built to a known plan."""

from dataclasses import replace

import numpy as np
import pytest

from gait_platform.segments import find_wear_periods
from gait_platform.signals import GRAVITY, Recording
from tests.segments import walks

RATE_HZ = 10


def worn(minutes):
    """Fidgeting, with a change of posture every few seconds."""
    rng, samples = np.random.default_rng(1), round(60 * minutes * RATE_HZ)
    postures = np.repeat(rng.normal(0, 1, (samples // 40 + 1, 3)), 40, axis=0)[:samples]
    return postures + rng.normal([GRAVITY, 0, 0], 0.3, (samples, 3))


def desk(minutes, noise_g=0.003):
    samples = round(60 * minutes * RATE_HZ)
    return np.random.default_rng(2).normal([0, 0, GRAVITY], noise_g * GRAVITY, (samples, 3))


def minutes_worn(*parts):
    return walks.total_s(find_wear_periods({"chest": Recording(RATE_HZ, np.vstack(parts))})) / 60


@pytest.mark.parametrize("noise_g", [0.003, 0.013, 0.03])
def test_a_noisy_sensor_on_a_desk(noise_g):
    assert minutes_worn(worn(30), desk(90, noise_g)) == pytest.approx(30, abs=1)


def test_a_desk_that_is_knocked_every_twenty_minutes():
    knock = desk(0.05, noise_g=0.2)
    assert minutes_worn(worn(30), *[desk(20), knock] * 5, desk(5)) == pytest.approx(30, abs=1)


def test_a_sleeper_who_turns_every_forty_minutes_is_wearing_it():
    nights = [part for n in range(4) for part in (np.roll(desk(40), n, axis=1), worn(0.2))]
    assert minutes_worn(*nights) == pytest.approx(160.8, abs=1)


@pytest.mark.parametrize(
    ("still", "moved", "expected"),
    [(70, 100, 0), (70, 120, 120), (400, 200, 0), (300, 200, 200)],
    ids=["under 80%", "over 80%", "over 3 h, under 30%", "over 3 h, over 30%"],
)
def test_short_wear_between_long_non_wear_is_non_wear_as_in_ggir(still, moved, expected):
    assert minutes_worn(desk(still), worn(moved), desk(still)) == pytest.approx(expected, abs=1)


@pytest.mark.parametrize(("asleep", "expected"), [(20, 80), (90, 60)])
def test_idle_sleep_is_wear_unless_it_lasts_an_hour(asleep, expected):
    whole = Recording(RATE_HZ, np.vstack([worn(30), desk(asleep), worn(30)]))
    idle = np.array([[31.0, 30 + asleep]]) * 60
    sleepy = replace(walks.with_gap(whole, *idle[0]), origin=whole.origin.with_marks("idle", idle))
    assert walks.total_s(find_wear_periods({"chest": sleepy})) / 60 == pytest.approx(
        expected, abs=1
    )
