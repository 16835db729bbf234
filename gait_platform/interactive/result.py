"""The result of `analyse`, and how it is displayed as text and in a notebook."""

from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING

import pandas as pd

from gait_platform.errors import count
from gait_platform.segments.trial import SegmentedTrial

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The columns that are displayed, each with its label, unit and number of decimals.
_SHOWN = {
    "minutes_recorded": ("Recorded", "min", 1),
    "minutes_walked": ("Walked", "min", 1),
    "start_s": ("Start", "s", 1),
    "end_s": ("End", "s", 1),
    "steps": ("Steps in bouts", "", 0),
    "all_steps": ("All steps", "", 0),
    "cadence_steps_per_min": ("Cadence", "steps/min", 1),
    "speed_m_s": ("Speed", "m/s", 2),
    "stride_length_m": ("Stride length", "m", 2),
    "stride_time_cv_pct": ("Stride time CV", "%", 1),
    "step_time_asymmetry_pct": ("Step time asymmetry", "%", 1),
}
_MAX_BOUTS_SHOWN = 10


@dataclass(frozen=True, eq=False, repr=False)
class GaitResult:
    """The gait in one recording, as `analyse` returns it. A notebook displays it as two tables.

    Times are in seconds from the start of the data. What the sensors cannot measure is NaN.

    Attributes
    ----------
    summary : Series
        The whole recording's outcomes, such as `steps`, `cadence_steps_per_min` and `speed_m_s`.
        `outcomes.trial_gait` describes them.
    bouts : DataFrame
        One row per walking bout; see `outcomes.bout_gait`.
    strides : DataFrame
        One row per stride; see `outcomes.stride_gait`.
    turns : DataFrame
        One row per turn, and none without a gyroscope; see `segments.find_turns`.
    trial : SegmentedTrial
        The signals in standard units, with their gait events, wear periods and faults. It is the
        input of the functions in `features`.
    warnings : tuple of str
        Possible problems with the data, and what is needed to compute a missing outcome.
    """

    summary: pd.Series
    bouts: pd.DataFrame
    strides: pd.DataFrame
    turns: pd.DataFrame
    trial: SegmentedTrial
    warnings: tuple[str, ...]

    def plot(self, start_s: float | None = None, end_s: float | None = None) -> "Figure":
        """Plot each signal with the bouts and turns, and below it the cadence and the speed.

        A dot is a stride, and a line is the mean of a bout.

        Parameters
        ----------
        start_s, end_s : float, optional
            The period to show, in seconds from the start of the data. By default it is all of it.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook displays it. In a script, use its `savefig`.

        Raises
        ------
        ValueError
            If the period has no samples.
        """
        from gait_platform.interactive.plotting import plot_gait  # Matplotlib is slow to import

        return plot_gait(self.trial, self.bouts, self.strides, start_s, end_s)

    def __repr__(self) -> str:
        figures = (f"  {label:<22}{text}" for label, text in self._figures().items())
        return "\n".join([self._title(), *figures, *self.warnings])

    def _repr_html_(self) -> str:
        parts = [f"<p><b>{escape(self._title())}</b></p>"]
        parts.append(pd.Series(self._figures()).to_frame().to_html(header=False, border=0))
        if len(self.bouts):
            parts.append(_bout_table(self.bouts[:_MAX_BOUTS_SHOWN]).to_html(border=0))
        if (more := len(self.bouts) - _MAX_BOUTS_SHOWN) > 0:
            parts.append(f"<p>{more:,} more in <code>bouts</code>.</p>")
        parts += [f"<p>&#9888; {escape(message)}</p>" for message in self.warnings]
        return f"<div>{''.join(parts)}</div>"

    def _title(self) -> str:
        found = [count(len(self.bouts), "walking bout"), count(len(self.strides), "stride")]
        found += [count(len(self.turns), "turn")] if len(self.turns) else []
        return f"Gait from {', '.join(self.trial.recordings)}: {', '.join(found)}"

    def _figures(self) -> dict[str, str]:
        return {
            label: "not measured" if pd.isna(value) else f"{value:,.{decimals}f} {unit}".strip()
            for name, (label, unit, decimals) in _SHOWN.items()
            if (value := self.summary.get(name)) is not None
        }


def _bout_table(bouts: pd.DataFrame) -> pd.DataFrame:
    columns = {
        f"{label} ({unit})" if unit else name.capitalize(): [
            "" if pd.isna(value) else f"{value:,.{decimals}f}" for value in bouts[name]
        ]
        for name, (label, unit, decimals) in _SHOWN.items()
        if name in bouts and bouts[name].notna().any()
    }
    return pd.DataFrame(columns).rename_axis(columns="Bout")
