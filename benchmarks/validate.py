"""`make validate`: scores the product on the real studies, into docs/validation.md."""

import sys
from contextlib import nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.accuracy import Row, detection_rows
from benchmarks.changes import change_rows
from benchmarks.clinical import clinical_rows
from benchmarks.invented import invented_rows
from benchmarks.load_targets import load_rows
from benchmarks.outcomes import outcome_rows
from benchmarks.page import shown, write_table
from benchmarks.peer_accuracy import peer_results
from benchmarks.peer_process import peer_process
from benchmarks.planted_limp import limp_rows
from benchmarks.short_walks import short_walk_rows
from benchmarks.step_counts import step_count_rows
from benchmarks.synthetic_days import weight_rows
from gait_platform.pipeline import bring_up_to_date
from gait_platform.store import open_warehouse

_FIGURES = "SELECT analysis, protocol, variant, metric, value FROM daily_sports.metrics"
_ALERTS = "SELECT count(*) FILTER (kind = ?) FROM force_insoles.alerts"
_INTERVALS = """
SELECT count(*) FILTER (0 BETWEEN low AND high), count(*), count(*) FILTER (abs(value) > 4)
FROM force_insoles.predictions JOIN force_insoles.weight_trend USING (subject, day)
WHERE day > baseline_day
"""


def model_rows(home: Path) -> list[Row]:
    """From a home in which daily_sports and force_insoles have been run."""
    with open_warehouse(home) as connection:
        figures = {row[:4]: row[4] for row in connection.execute(_FIGURES).fetchall()}
        losses, steps = (
            connection.execute(_ALERTS, [kind]).fetchall()[0][0]
            for kind in ("weight_loss", "recalibrate")
        )
        [(held, walks, widened)] = connection.execute(_INTERVALS).fetchall()
    error, constant, simple = (
        figures["incline", "leave_one_subject_out", variant, "mae"]
        for variant in ("model", "constant", "simple")
    )

    def surface(protocol: str, variant: str = "model") -> float:
        return figures["surface", protocol, variant, "accuracy"]

    def rivals(protocol: str) -> str:
        names = {"paper preset": "`paper` preset", "simple": "pace alone", "constant": "constant"}
        return "; ".join(f"{name} {surface(protocol, v):.3f}" for v, name in names.items())

    return [
        Row(
            "`incline`, MAE, leave one subject out",
            "daily_sports",
            f"{error:.1f}°",
            "2.9°",
            f"pace alone {simple:.1f}°; constant {constant:.1f}°",
            error <= 2.9,
        ),
        Row(
            "`surface`, the next 90 s, sensor known to stay on",
            "daily_sports",
            f"{surface('same_day'):.3f}",
            "0.98",
            rivals("same_day"),
            surface("same_day") >= 0.98,
        ),
        *(
            Row(
                f"`surface` as registered, {words}",
                "daily_sports",
                f"{surface(protocol):.3f}",
                "the `paper` preset's",
                rivals(protocol),
                surface(protocol) >= surface(protocol, "paper preset"),
            )
            for protocol, words in (
                ("rest_of_walk", "all of the walk after its first 30 s"),
                ("across_subjects", "unseen people"),
            )
        ),
        Row(
            "`weight_loss` alerts",
            "force_insoles",
            f"{losses} (and {steps} to recalibrate)",
            "none",
            "",
            losses == 0,
        ),
        Row(
            "90% intervals of weight that hold no change",
            "force_insoles",
            f"{held} of {walks} later walks, {widened} by reaching to zero",
            "90%",
            "",
            held >= 0.9 * walks,
        ),
    ]


def main(studies: Path, peers_python: Path) -> None:
    """Without the peers' environment, their cells stay empty."""
    with peer_process(peers_python) if peers_python.exists() else nullcontext() as peer:
        peers = peer_results(studies, peer) if peer else {}
        rows = shown(clinical_rows(studies, peers)) + shown(step_count_rows(studies, peer))
    rows += shown(detection_rows(studies, peers)) + shown(outcome_rows(studies, peers))
    with TemporaryDirectory() as home:
        bring_up_to_date(home, [studies / "daily_sports", studies / "force_insoles"])
        rows += shown(model_rows(Path(home)))
    rows += shown(list(short_walk_rows(studies))) + shown(list(load_rows(studies)))
    rows += shown(list(limp_rows(studies))) + shown(list(weight_rows()))
    rows += shown(list(change_rows(studies)))
    rows += shown(invented_rows(studies))
    write_table("validation.md", rows)
    sys.exit(not all(row.is_met for row in rows))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
