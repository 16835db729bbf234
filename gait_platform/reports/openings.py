"""Writes the opening of a report: how well the model does, beside the baseline models."""

from gait_platform.evaluation.results import Evaluation
from gait_platform.reports.blocks import KeyFigure, interval, percent, quantity


def of_classifier(
    evaluation: Evaluation,
    target: str,
    rows: str,
    unseen: str = "people it has not seen",
    model: str = "the model",
) -> tuple[str, KeyFigure]:
    """Returns the answer, and the key figure of the baseline models. `rows` is what was counted."""
    protocol = evaluation.headline["protocol"]
    correct, constant, simple = (
        percent(evaluation.value(protocol, variant, "accuracy"))
        for variant in ("model", "constant", "simple")
    )
    answer = (
        f"Over {evaluation.basis(protocol)}, {model} gets {target} right for {correct} of {rows} "
        f"on {unseen}. Always naming the commonest class gets {constant}. "
        f"{evaluation.evidence.conclusion}"
    )
    return answer, KeyFigure(constant, "commonest class", f"from pace alone: {simple}")


def of_regressor(
    evaluation: Evaluation, target: str, unit: str, given: str = "", digits: int = 1
) -> tuple[str, list[KeyFigure]]:
    """Returns the answer and the key figures. `given` is a clause on what the model also knew."""
    protocol = evaluation.headline["protocol"]
    error, constant, simple = (
        quantity(evaluation.value(protocol, variant, "mae"), unit, digits)
        for variant in ("model", "constant", "simple")
    )
    answer = (
        f"Over {evaluation.basis(protocol)}, the estimate of {target} for a person that the model "
        f"has not seen{given} is off by {error} on average, and the best constant guess by "
        f"{constant}. {evaluation.evidence.conclusion}"
    )
    spread = interval(evaluation.evidence.error, unit=unit, digits=digits)
    return answer, [
        KeyFigure(error, "mean absolute error", spread),
        KeyFigure(constant, "error of the best constant", f"from pace alone: {simple}"),
    ]
