"""Reports the default model's regressions, and its error by walking duration."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from gait_platform.evaluation.results import Evaluation
from gait_platform.methods.load_estimation.paper_report import error_name
from gait_platform.methods.load_estimation.regressions import REGRESSIONS
from gait_platform.reports import charts
from gait_platform.reports.blocks import Block, Table, number, percent, quantity

_CALIBRATION_LABELS = {False: "without calibration", True: "given the wearer's baseline walk"}


def regressions(evaluation: Evaluation, protocol: str, unit: str) -> Table:
    rows = [
        [
            row.regression,
            REGRESSIONS[row.regression].reason,
            "no" if pd.isna(row.walks) else "yes",
            number(error, 1),
            *(number(sd, 1) for sd in (row.people, row.days, row.walks)),
            percent(row.slopes),
        ]
        for row in evaluation.details["regressions"].itertuples()
        if pd.notna(error := evaluation.value(protocol, row.regression, "mae"))
    ]
    header = ["regression", "why", "used", f"alone: {error_name(unit)}"]
    header += ["SD, people", "SD, days", "SD, walks", "SD of people's slopes"]
    caption = (
        "The model's regressions. One is used if its score clearly rises with the load in unseen "
        "people. The standard deviations are of its errors, in units of load. A calibration walk "
        "reduces those between people, and a loaded one also that of their slopes."
    )
    return Table(caption, header, rows, 3)


def lengths(errors: pd.DataFrame, unit: str) -> list[Block]:
    rows = [
        [
            *(_CALIBRATION_LABELS[row.is_aided], number(row.seconds, 0), quantity(row.error, unit)),
            *(f"±{quantity(row.half_width, unit)}", percent(row.coverage)),
        ]
        for row in errors.itertuples()
    ]
    header = ["estimate", "seconds", "error", "90% interval", "inside it"]
    return [_chart(errors, unit), Table("The interval at each length.", header, rows)]


def cautions(regressions: pd.DataFrame, judged: pd.DataFrame, target: str) -> Iterator[str]:
    used = set(regressions.dropna()["regression"])
    if "pace" in used:
        yield (
            "This estimate uses the walking pace, unless the pace is far from that in training. "
            f"So a modest change of speed can be mistaken for a change in {target}."
        )
    if used & {"lean", "tilt"}:
        yield (
            "This estimate uses the trunk's lean. A sensor that slips by a few degrees, or a "
            "slope, looks the same. Record a new reference stance each time a sensor is put on."
        )
    if flagged := int(judged["is_unfamiliar"].sum()):
        yield (
            f"{flagged} of the {len(judged)} trials were flagged as unlike the training data. They "
            "are included in these figures."
        )


@charts.chart
def _chart(errors: pd.DataFrame, unit: str) -> tuple[Figure, str]:
    figure, [axes] = charts.panels(height=2.7)
    for is_aided, group in errors.groupby("is_aided"):
        style = "o-" if is_aided else "s--"
        axes.plot(
            group["seconds"],
            group["error"],
            style,
            markersize=4,
            label=_CALIBRATION_LABELS[is_aided],
        )
        axes.fill_between(group["seconds"], group["low"], group["high"], alpha=0.15)
    axes.set(xscale="log", xlabel="seconds of walking", ylabel=error_name(unit))
    seconds = errors.groupby("size")["seconds"].mean()
    axes.set_xticks(seconds, [number(value, 0) for value in seconds])
    axes.minorticks_off()
    axes.set_ylim(0, 1.25 * axes.get_ylim()[1])
    axes.legend(ncols=2, loc="upper right")
    return figure, (
        "Error against the length of the walk, with its 95% interval over people. All lengths are "
        "taken from the same set of longer trials."
    )
