"""Writes the opening of a report: how well the model does, beside the baseline models."""

from gait_platform.evaluation.results import Evaluation
from gait_platform.reports.blocks import KeyFigure, constant_figure, interval, percent, quantity


def of_classifier(
    evaluation: Evaluation,
    target: str,
    rows: str,
    unseen: str = "people it has not seen",
) -> tuple[str, KeyFigure]:
    """Returns the answer, and the key figure of the baseline models. `rows` is what was counted."""
    protocol = evaluation.headline["protocol"]
    correct, constant, simple = (
        evaluation.value(protocol, variant, "accuracy")
        for variant in ("model", "constant", "simple")
    )
    answer = (
        f"On {unseen}, the model gets {target} right for {percent(correct)} of {rows} "
        f"({evaluation.basis(protocol)}). Always guessing the most common class gets "
        f"{percent(constant)}.{_from_pace(percent(simple), simple > correct)} "
        f"{evaluation.evidence.conclusion}"
    )
    return answer, constant_figure(constant, simple)


def of_regressor(
    evaluation: Evaluation, target: str, unit: str, given: str = "", digits: int = 1
) -> tuple[str, list[KeyFigure]]:
    """Returns the answer and the key figures. `given` is a clause on what the model also knew."""
    protocol = evaluation.headline["protocol"]
    errors = [evaluation.value(protocol, name, "mae") for name in ("model", "constant", "simple")]
    error, constant, simple = (quantity(value, unit, digits) for value in errors)
    answer = (
        f"For a person that the model has not seen{given}, the estimate of {target} is "
        f"off by {error} on average ({evaluation.basis(protocol)}). The best constant guess is off "
        f"by {constant}.{_from_pace(simple, errors[2] < errors[0])} "
        f"{evaluation.evidence.conclusion}"
    )
    spread = interval(evaluation.evidence.error, unit=unit, digits=digits)
    return answer, [
        KeyFigure(error, "mean absolute error", spread),
        KeyFigure(constant, "error of a constant guess", f"from walking pace alone: {simple}"),
    ]


def _from_pace(figure: str, is_better: bool) -> str:
    return f" Walking pace alone does better than the model, at {figure}." * is_better
