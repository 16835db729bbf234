"""Learn from body-worn sensors what a person is carrying and whether their walk is changing.

`analyse` measures gait in one call, from a DataFrame, an array or a file.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gait_platform.interactive import analyse as analyse

__version__ = "0.3.0"


def __getattr__(name: str) -> Any:
    """Import `analyse` on first use, since pandas and SciPy would slow down every command."""
    if name != "analyse":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from gait_platform.interactive import analyse

    return analyse


def __dir__() -> list[str]:
    return [*globals(), "analyse"]
