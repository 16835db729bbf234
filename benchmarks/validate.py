"""`make validate`: scores the product on the real studies, into docs/validation.md."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.accuracy import Row, detection_rows
from benchmarks.page import shown, write_table
from gait_platform.pipeline import bring_up_to_date
from gait_platform.store import open_warehouse

_FIGURES = "SELECT analysis, protocol, variant, metric, value FROM daily_sports.metrics"
_ALERTS = "SELECT count(*) FILTER (kind = ?) FROM force_insoles.alerts"


def model_rows(home: Path) -> list[Row]:
    """From a home in which daily_sports and force_insoles have been run."""
    with open_warehouse(home) as connection:
        figures = {row[:4]: row[4] for row in connection.execute(_FIGURES).fetchall()}
        losses, steps = (
            connection.execute(_ALERTS, [kind]).fetchall()[0][0]
            for kind in ("weight_loss", "recalibrate")
        )
    error, trivial = (
        figures["incline", "leave_one_subject_out", variant, "mae"]
        for variant in ("model", "baseline")
    )
    same_day, registered, strangers = (
        figures["surface", *key, "accuracy"]
        for key in (
            ("same_day", "model"),
            ("same_day", "as registered"),
            ("across_subjects", "model"),
        )
    )
    return [
        Row(
            "`incline`, MAE, leave one subject out",
            "daily_sports",
            f"{error:.1f}°",
            "3.3°",
            f"training median {trivial:.1f}°",
            error <= 3.3,
        ),
        Row(
            "`surface`, same-day accuracy",
            "daily_sports",
            f"{same_day:.3f} (as registered {registered:.3f}; across subjects {strangers:.2f})",
            "0.98",
            "plain k-NN 0.977",
            same_day >= 0.98,
        ),
        Row(
            "`weight_loss` alerts",
            "force_insoles",
            f"{losses} (and {steps} to recalibrate)",
            "none",
            "",
            losses == 0,
        ),
    ]


def main(studies: Path) -> None:
    rows = shown(detection_rows(studies))
    with TemporaryDirectory() as home:
        bring_up_to_date(home, [studies / "daily_sports", studies / "force_insoles"])
        rows += shown(model_rows(Path(home)))
    write_table("validation.md", rows)
    sys.exit(not all(row.is_met for row in rows))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
