"""One package per method: its estimator, protocol, findings, report and simulated design."""

from pydantic import ValidationError

from gait_platform import plugins
from gait_platform.errors import GaitError, suggest
from gait_platform.methods.base import Analysis
from gait_platform.study import Study
from gait_platform.study.config import FILE, explain


def method_named(name: object) -> type[Analysis]:
    """Raises GaitError unless it is installed and sound."""
    if not isinstance(name, str) or name not in plugins.names(plugins.METHODS):
        raise GaitError(
            f"unknown method '{name}'. {suggest(name, plugins.names(plugins.METHODS))} A plugin's "
            "method needs its package installed."
        )
    return plugins.load(plugins.METHODS, name)


def configure(study: Study, problems: list[str]) -> dict[str, Analysis]:
    """The study's sound analyses. What is wrong with the others is added to `problems`."""
    analyses, path = {}, study.folder / FILE
    for name, settings in study.config.analyses.items():
        try:
            if "method" not in settings:
                raise GaitError(
                    f"this key is missing. {suggest('', plugins.names(plugins.METHODS))}"
                )
            analyses[name] = method_named(settings["method"]).model_validate(settings)
        except GaitError as error:
            problems.append(f"{path}: analyses.{name}.method: {error}")
        except ValidationError as error:
            problems.extend(explain(error, path, "analyses", name))
        else:
            problems.extend(analyses[name].check(study, f"{path}: analyses.{name}"))
    return analyses
