"""Lets a step recover from damage that it meets as it reads."""

from collections.abc import Callable
from functools import wraps
from typing import Concatenate, ParamSpec, TypeVar

from gait_platform.errors import GaitError
from gait_platform.pipeline.computing import ensure
from gait_platform.pipeline.work import Work
from gait_platform.store import lake_repair
from gait_platform.store.lake import DamagedError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def repairing(
    step: Callable[Concatenate[Work, Arguments], Result],
) -> Callable[Concatenate[Work, Arguments], Result]:
    """The damaged result is computed anew, and the step starts again."""

    @wraps(step)
    def repeated(work: Work, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        met = set()
        while True:
            try:
                return step(work, *args, **kwargs)
            except DamagedError as error:
                if error.path in met:
                    raise GaitError(
                        f"{error} Writing it again did not help: check the disk."
                    ) from None
                met.add(error.path)
                work.repaired.append(error.path)
                lake_repair.set_aside(work.home, error.path.parent)
                study = error.path.relative_to(work.home.lake).parts[0]
                work.plan_again(study)
                ensure(work, study, work.plan(study).stages)

    return repeated
