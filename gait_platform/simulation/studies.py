"""Writes a method's simulated study."""

from pathlib import Path

from gait_platform import plugins
from gait_platform.errors import GaitError, suggest
from gait_platform.simulation.folder import Options, write_study

_MAX_EFFECT = 3  # larger effects no longer resemble walking
_SHORT_NAMES = {
    "load": "load_estimation",
    "placement": "load_placement",
    "carry": "carry_mode",
    "carrying": "carry_mode",
    "change": "gait_change",
    "limp": "asymmetry",
    "activity": "insole_activity",
    "weight": "insole_weight",
}


def simulate_study(
    kind: str, folder: Path | str, effect: float = 1.0, seed: int = 0, subjects: int | None = None
) -> Path:
    """Writes a simulated study that follows the design of a method's paper.

    It shows that a method recovers a known, simulated effect, not how accurate it is on people.

    Parameters
    ----------
    kind
        A method: `load_estimation`, `load_placement`, `carry_mode`, `asymmetry`,
        `insole_activity`, `insole_weight` or `gait_change`.
    folder
        A new or empty folder.
    effect
        Scales every simulated change, from 0 to 3. At 0 the labels have no effect on the signals.
    seed
        The same seed gives the same files.
    subjects
        How many people. By default 5 to 12, as the method needs.

    Returns
    -------
    The folder, with `study.yaml`, `trials.csv`, `subjects.csv`, the recordings, and the true gait
    events in `reference/events.csv`. Give it to `gait run` or `load_study`.
    """
    kind = _SHORT_NAMES.get(kind, kind)
    if kind not in (kinds := plugins.built_in(plugins.METHODS)):
        raise GaitError(f"there is no simulated study '{kind}'. {suggest(kind, kinds)}")
    if not 0 <= effect <= _MAX_EFFECT:
        raise GaitError(f"the effect is {effect:g}. Give one from 0 to {_MAX_EFFECT}.")
    if seed < 0:
        raise GaitError(f"the seed is {seed}. Give a whole number from 0.")
    if subjects is not None and subjects < 1:
        raise GaitError(f"the number of subjects is {subjects}. Give at least 1.")
    return _write(kind, Path(folder), Options(effect, seed, subjects))


def simulate_demo_study(kind: str, folder: Path) -> Path:
    """Write the smaller version of a method's study that `gait demo` runs."""
    return _write(kind, folder, Options(effect=1.0, seed=0, subjects=None, is_demo=True))


def _write(kind: str, folder: Path, options: Options) -> Path:
    design = plugins.load(plugins.METHODS, kind).simulated_design(options)
    write_study(design, folder, options.seed)
    return folder
