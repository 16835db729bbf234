"""Builds the viewer's HTML page, for a browser or a notebook."""

import html
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from pydantic import ValidationError

from gait_platform.errors import GaitError, RecordingError
from gait_platform.readers.spec import SensorSpec
from gait_platform.reports.pages import TEMPLATES
from gait_platform.segments.trial import SegmentedTrial
from gait_platform.signals import Recording
from gait_platform.store.home import Home
from gait_platform.study.config import explain
from gait_platform.viewer import sources

_MAX_VALUES = 6_000_000  # makes a page of about 12 MB


@dataclass(frozen=True)
class View:
    """One self-contained page. A notebook shows it when it is a cell's last value.

    Attributes
    ----------
    html : str
        The whole page, which loads nothing from the network.
    """

    html: str = field(repr=False)

    def save(self, path: Path | str) -> None:
        """Write the page to a file, for any browser to open.

        Parameters
        ----------
        path : Path or str
            The file to write or replace. It contains the signals, so protect it like the raw data.
        """
        Path(path).write_text(self.html, encoding="utf-8")

    def _repr_html_(self) -> str:
        size = 'style="width: 100%; height: 900px; border: 0"'
        return f'<iframe sandbox="allow-scripts" {size} srcdoc="{html.escape(self.html)}"></iframe>'


def view(
    source: Path | str | SegmentedTrial | Mapping[str, Recording],
    subject: str | None = None,
    day: str | None = None,
    trial: str | None = None,
    *,
    home: Path | str | None = None,
    sensor: str | None = None,
    start_s: float = 0,
    end_s: float | None = None,
    **settings: object,
) -> View:
    """Show signals on a zoomable time axis, with bouts, events, turns, faults and non-wear.

    A page holds about six million values. In a longer recording, walking keeps every sample for as
    long as there is room, and the rest is reduced to the minimum and maximum of short intervals.
    The page marks the reduced parts.

    Parameters
    ----------
    source : Path, str, SegmentedTrial or mapping of str to Recording
        A file, as for `read_recording`; recordings by sensor; or, with `subject` and `day`, the
        name of a study that has been run. A study's trial also shows its estimates.
    subject, day, trial : str, optional
        The day is an ISO date. Without `trial`, the page offers each trial of that day.
    home : Path or str, optional
        The home that holds the study. By default GAIT_HOME, or else ./gait_home.
    sensor : str, optional
        Where a file's sensor was worn. By default it is inferred from the file or stream name,
        and otherwise assumed to be the chest.
    start_s, end_s : float, optional
        The part to show, in seconds. By default, up to 24 hours of a file are shown.
    **settings
        Settings for reading a file, as for `read_recording`.

    Returns
    -------
    View
        Leave it as a cell's last value, or call its `save`.

    Raises
    ------
    GaitError
        If the file cannot be read, the study has no such trial, or there is no signal to show.

    Examples
    --------
    >>> view("walk.csv", sensor="pelvis")
    >>> view("sim_load", "s01", "2025-01-06").save("day.html")
    """
    from plotly.offline import get_plotlyjs

    span_s = start_s, end_s
    if not isinstance(source, Path | str):
        given = source if isinstance(source, SegmentedTrial) else SegmentedTrial(source)
        parts = [sources.of_trial("Recording", given, [], span_s)]
    elif subject is not None and day is not None:
        parts = list(sources.of_study(Home(home), str(source), subject, str(day), trial, span_s))
    elif subject is not None:
        raise GaitError("give a file, or a study with a subject and a day.")
    else:
        try:
            parts = list(
                sources.of_file(str(source), sensor, SensorSpec.model_validate(settings), span_s)
            )
        except ValidationError as error:
            raise GaitError(" ".join(explain(error, Path(source)))) from None
        except RecordingError as error:
            raise RecordingError(f"{source}: {error}") from None
    missing = [
        f"{part.title} has no signal to show. {' '.join(part.notes)}".strip()
        for part in parts
        if not part.recordings
    ]
    if not (shown := [part for part in parts if part.recordings]):
        raise RecordingError(" ".join(missing))
    sizes = [sum(v.size for r in p.recordings.values() for v in r.channels.values()) for p in shown]
    shown = [replace(part, notes=[*part.notes, *missing]) for part in shown]
    trials = [
        part.to_payload(_MAX_VALUES * size / sum(sizes))
        for part, size in zip(shown, sizes, strict=True)
    ]
    return View(TEMPLATES.get_template("viewer.html").render(trials=trials, plotly=get_plotlyjs()))
