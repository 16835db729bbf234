"""The methods. A new one is a package here with an `Analysis`, and a line in `METHODS`."""

from pydantic import ValidationError

from gait_platform.analyses.asymmetry import Asymmetry
from gait_platform.analyses.base import Analysis
from gait_platform.analyses.carry_mode import CarryMode
from gait_platform.analyses.insole_activity import InsoleActivity
from gait_platform.analyses.insole_weight import InsoleWeight
from gait_platform.analyses.load_estimation import LoadEstimation
from gait_platform.analyses.load_placement import LoadPlacement
from gait_platform.errors import suggest
from gait_platform.study import Study
from gait_platform.study.config import FILE, explain

METHODS: dict[str, type[Analysis]] = {
    "load_estimation": LoadEstimation,
    "load_placement": LoadPlacement,
    "carry_mode": CarryMode,
    "asymmetry": Asymmetry,
    "insole_activity": InsoleActivity,
    "insole_weight": InsoleWeight,
}


def configure(study: Study, problems: list[str]) -> dict[str, Analysis]:
    """The study's sound analyses. What is wrong with the others is added to `problems`."""
    analyses, path = {}, study.folder / FILE
    for name, settings in study.config.analyses.items():
        method = settings.get("method")
        if not isinstance(method, str) or method not in METHODS:
            cause = "this key is missing." if method is None else f"unknown method '{method}'."
            problems.append(f"{path}: analyses.{name}.method: {cause} {suggest(method, METHODS)}")
            continue
        try:
            analyses[name] = METHODS[method].model_validate(settings)
        except ValidationError as error:
            problems.extend(explain(error, path, "analyses", name))
        else:
            problems.extend(analyses[name].check(study, f"{path}: analyses.{name}"))
    return analyses
