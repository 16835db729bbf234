"""Counts the carries and overloads that a load model finds and misses in held-out walks."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from gait_platform.methods.carries import MIN_LOADED_PROBABILITY
from gait_platform.reports.blocks import MISSING, Block, Table, percent
from gait_platform.study.trial import TRIAL_KEY

_SHORT_S = 10
_LENGTHS = {"whole": "the whole walk", "short": f"its first {_SHORT_S} s"}


@dataclass(frozen=True)
class Counts:
    found: int
    real: int
    false: int
    absent: int


Detection = dict[tuple[str, str], Counts]  # by event and length


def count(
    trials: pd.DataFrame,
    frames: pd.DataFrame,
    classify: Callable[[pd.DataFrame], pd.DataFrame],
    loaded_above: float,
) -> Detection:
    """Counts the walks with a carry or an overload that are found, missed and falsely reported.

    `trials` have their `target` and overload `limit`. `classify` processes the frames as it does
    for the daily findings. A walk counts as found if at least half of its frames are.
    """
    first_s, found = frames.groupby(TRIAL_KEY)["start_s"].transform("min"), {}
    cuts = {"whole": frames, "short": frames[frames["end_s"] - first_s <= 1.2 * _SHORT_S]}
    for length, cut in (pair for pair in cuts.items() if len(pair[1])):
        rows = classify(cut).merge(trials, on=TRIAL_KEY)
        events = {"overload": (rows["target"] > rows["limit"], rows["low"] > rows["limit"])}
        if "loaded" in rows:
            is_found = rows["loaded"].astype(float) > MIN_LOADED_PROBABILITY
            events["carry"] = rows["target"] > loaded_above, is_found
        for event, (is_real, is_found) in events.items():
            flags = rows[TRIAL_KEY].assign(real=is_real, found=is_found & ~rows["is_unfamiliar"])
            walks = (
                flags[rows["limit"].notna() | (event == "carry")].groupby(TRIAL_KEY).mean() >= 0.5
            )
            real, others = (walks["found"][walks["real"] == is_so] for is_so in (True, False))
            if len(real):
                found[event, length] = Counts(real.sum(), len(real), others.sum(), len(others))
    return found


def summary(detection: Detection) -> str:
    shares = [
        f"{counts.found} of {counts.real} walks {words}"
        for event, words in (("carry", "with a load"), ("overload", "over the overload limit"))
        if (counts := detection.get((event, "whole")))
    ]
    return f"It finds {', and '.join(shares)}." if shares else ""


def blocks(detection: Detection) -> list[Block]:
    rows = [
        [
            event,
            _LENGTHS[length],
            f"{counts.found} of {counts.real}",
            percent(1 - counts.found / counts.real),
            f"{counts.false} of {counts.absent}" if counts.absent else MISSING,
        ]
        for (event, length), counts in sorted(detection.items(), key=lambda item: item[0][0])
    ]
    caption = (
        "Each held-out walk is treated as one carry. An overload is reported only if the whole 90% "
        "interval is above the person's limit, so loads that are a little over it are missed. An "
        "alert also needs two minutes of that in a day."
    )
    return [Table(caption, ["event", "seen for", "found", "missed", "falsely reported"], rows, 2)]
