"""Known added loads against the measured change (the insole paper's Table 3)."""

from sklearn.base import clone

from gait_platform.analyses.results import Dataset, Evaluation, Evidence
from gait_platform.errors import TrainingError
from gait_platform.evaluation.metrics import Metrics, mean_over
from gait_platform.features.insole import ACCELERATION
from gait_platform.models import WeightBaseline
from gait_platform.models.rows import measured_columns
from gait_platform.models.weight import FEWEST_STRIDES
from gait_platform.study.model import TRIAL_KEY

PROTOCOL = "known_loads"


def evaluate(estimator: WeightBaseline, data: Dataset) -> tuple[WeightBaseline, Evaluation]:
    rows = data.rows
    calibration, loaded = rows[rows["is_baseline"]], rows[~rows["is_baseline"]]
    models = {
        preset: clone(estimator).set_params(preset=preset).fit(calibration)
        for preset in ("default", "paper")
    }
    model = models[estimator.preset]
    if not model.usual_:
        raise TrainingError(
            f"nobody has a baseline yet: it takes {FEWEST_STRIDES} steady walking strides in a "
            "calibration trial. Record a longer one."
        )
    known = data.trials[[*TRIAL_KEY, "target"]]
    for preset, own in models.items():
        known = known.merge(
            own.predict_trials(loaded)[[*TRIAL_KEY, "value"]].rename(columns={"value": preset}),
            "left",
        )
    known = known.dropna(subset=estimator.preset).astype({"default": float, "paper": float})

    metrics = Metrics()
    if len(known):
        other = "paper" if estimator.preset == "default" else "default"
        estimates = {"model": known[estimator.preset], f"{other} preset": known[other]}
        for variant, estimate in (estimates | {"baseline": 0}).items():
            errors = (known["target"] - estimate).abs().dropna()
            error = mean_over(errors, known.loc[errors.index, "subject"])
            metrics.add(PROTOCOL, variant, "mae_pct", error, variant == "model")
    metrics.add(
        "calibration", "model", "people_with_baseline", len(model.usual_), is_headline=known.empty
    )
    notes = []
    if not measured_columns(rows, ACCELERATION):
        notes.append(
            "The insoles have no accelerometer, so normal walking is told by a steady stride "
            "time near the person's own, and not by Var2."
        )
    if not measured_columns(rows, ["both_feet_force_n"]):
        notes.append(
            "Only one foot is measured, so shifting weight between the feet looks like a "
            "change in weight."
        )
    scored = model.predict_frames(loaded)
    frames = loaded.loc[scored.index, [*TRIAL_KEY, "start_s", "end_s"]].join(scored)
    return model, Evaluation(
        metrics.table(),
        Evidence("false-alarm rate", {}),
        model.predict_trials(loaded),
        frames,
        {"known": known},
        notes,
    )
