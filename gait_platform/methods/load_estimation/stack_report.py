"""Reports the default model's part weights, and its error by walking duration."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from gait_platform.evaluation.results import Evaluation
from gait_platform.methods.load_estimation.paper_report import error_name
from gait_platform.methods.load_estimation.parts import PARTS
from gait_platform.reports import charts
from gait_platform.reports.blocks import Block, Table, number, percent, quantity

_WARNING_SHARE = 0.25
_CALIBRATION_LABELS = {False: "without calibration", True: "given the wearer's baseline walk"}


def parts(evaluation: Evaluation, unit: str) -> Table:
    protocol, rows = evaluation.headline["protocol"], []
    for name, weight in evaluation.details["weights"].itertuples(index=False):
        error, trials = (evaluation.value(protocol, name, metric) for metric in ("mae", "trials"))
        if weight > 0 or not pd.isna(error):
            fewer = "" if pd.isna(trials) else f" (on {trials:.0f} trials)"
            rows.append([name, percent(weight), number(error) + fewer])
    rows.append(["the model", "", number(evaluation.value(protocol, "model", "mae"))])
    caption = (
        "The model's parts: their weights for a walk that all of them can score, and the held-out "
        "error of each part alone. A personal part uses the change from the wearer's baseline "
        "walks."
    )
    return Table(caption, ["part", "weight", error_name(unit)], rows, marked=len(rows) - 1)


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


def cautions(weights: pd.DataFrame, judged: pd.DataFrame, target: str) -> Iterator[str]:
    shares = weights.groupby(weights["part"].map(lambda name: PARTS[name].family))["weight"].sum()
    if (paced := shares["pace"] + shares["paper"]) > _WARNING_SHARE:
        yield (
            f"{paced:.0%} of this estimate comes from features that also change with walking "
            "speed. They are left out at an unusual speed, or if the other features disagree, but "
            f"a smaller change of speed can still be mistaken for a change in {target}."
        )
    if shares["lean"] > _WARNING_SHARE:
        yield (
            f"{shares['lean']:.0%} of this estimate comes from the trunk's lean. A sensor that "
            "slips by a few degrees, or a slope, looks the same. Record a new reference stance "
            "whenever a sensor is put on again."
        )
    if flagged := int(judged["is_unfamiliar"].sum()):
        yield f"{flagged} of the {len(judged)} trials were flagged, and still count here."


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
        "taken from the same set of longer trials, and scored without the paper's parts."
    )
