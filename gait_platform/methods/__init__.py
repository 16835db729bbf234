"""One package per method: its estimator, protocol, findings, report and simulated design."""

import inspect

from pydantic import ValidationError

from gait_platform import plugins
from gait_platform.errors import GaitError, suggest
from gait_platform.features.table import OUTCOME_TABLES, feature_tables
from gait_platform.methods.base import Analysis
from gait_platform.methods.generic import Classification, Regression, check_method
from gait_platform.methods.labels import label_mistakes
from gait_platform.study import Study
from gait_platform.study.config import FILE, explain

__all__ = ["Classification", "Regression", "check_method"]


def method_named(name: object) -> type[Analysis]:
    """Returns the method class. Raises GaitError if it is not installed or is invalid."""
    if not isinstance(name, str) or name not in plugins.names(plugins.METHODS):
        raise GaitError(
            f"unknown method '{name}'. {suggest(name, plugins.names(plugins.METHODS))} A plugin's "
            "method needs its package installed."
        )
    if fault := _fault(method := plugins.load(plugins.METHODS, name)):
        raise plugins.faulty(plugins.METHODS, name, fault)
    return method


def _fault(method: object) -> str | None:
    if not (isinstance(method, type) and issubclass(method, Analysis)):
        return "it is not a subclass of `Regression` or `Classification`"
    is_plugin = issubclass(method, Regression | Classification)
    needed = ["TITLE", "FEATURES", *["COLUMNS"] * is_plugin]
    lacking = [name for name in needed if not hasattr(method, name)]
    if lacking or inspect.isabstract(method):
        return f"it lacks `{[*lacking, *sorted(method.__abstractmethods__)][0]}`"
    if (table := method.FEATURES) not in (*feature_tables().values(), *OUTCOME_TABLES):
        return f"its FEATURES have no entry point in {plugins.FEATURES}"
    unknown = sorted({*getattr(method, "COLUMNS", ())} - {*table.columns}) if table.columns else []
    return f"{table.name} has no column '{unknown[0]}'" if unknown else None


def configure(study: Study, problems: list[str]) -> dict[str, Analysis]:
    """Returns the study's valid analyses, and adds the errors of the others to `problems`.

    An analysis that depends on another one comes after it.
    """
    analyses, path = {}, study.folder / FILE
    for name, settings in study.config.analyses.items():
        try:
            if "method" not in settings:
                raise GaitError(
                    f"this key is missing. {suggest('', plugins.names(plugins.METHODS))}"
                )
            method = method_named(settings["method"])
            analyses[name] = method.model_validate(settings, context=study.config.analyses)
        except GaitError as error:
            problems.append(f"{path}: analyses.{name}.method: {error}")
        except ValidationError as error:
            problems.extend(explain(error, path, "analyses", name))
        else:
            problems += label_mistakes(study, analyses[name].roles, f"{path}: analyses.{name}")
    by_order = sorted(analyses, key=lambda name: bool(analyses[name].requirements.upstream_model))
    return {name: analyses[name] for name in by_order}
