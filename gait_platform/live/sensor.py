"""Buffers a sensor's latest samples, and checks and resamples them in the same way as a file."""

from dataclasses import replace

import numpy as np

from gait_platform.errors import RecordingError
from gait_platform.live.columns import TIME, Channel
from gait_platform.live.timing import warn
from gait_platform.readers import plausibility
from gait_platform.readers.spec import SensorSpec
from gait_platform.signals import Recording, clock
from gait_platform.signals.origin import Origin

_MIN_ROWS, _MIN_DURATION_S = 50, 2.5  # needed to determine the rate and the unit


class LiveSensor:
    """A sensor's buffer. `run_starts_s` has the start of each gap-free run that it overlaps."""

    def __init__(
        self,
        name: str,
        spec: SensorSpec,
        channels: dict[str, Channel],
        rate_hz: float | None,
        warnings: list[str],
        origin: Origin,
    ) -> None:
        self.name, self.channels, self.run_starts_s = name, channels, [0.0]
        self.is_ready, self._origin = False, origin
        self._stated_hz, self._warnings = spec.rate_hz, warnings
        self._rate_hz = rate_hz or 0.0
        self._is_gravity_removed = bool(spec.acc and spec.acc.gravity == "removed")
        self._has_gravity = not self._is_gravity_removed
        self._time_s, self.kept_from_s = np.empty(0), 0.0
        self._values = {kind: np.empty((0, len(c.names))) for kind, c in channels.items()}

    @property
    def grid_s(self) -> int:
        """The period after which the filters' resampling grid coincides with a sample again."""
        return next((s for s in (1, 2, 5) if round(s * self._rate_hz, 6) % 1 == 0), 10)

    def run_start_s(self, time_s: float) -> float:
        return max(start_s for start_s in self.run_starts_s if start_s <= time_s)

    def add(self, time_s: np.ndarray, values: clock.Channels) -> None:
        """Append samples. Rows with an empty cell or an idle device's zeros count as missing."""
        values = {kind: v - self.channels[kind].offset for kind, v in values.items()}
        is_kept, _ = plausibility.measured_rows(values, self._has_gravity)
        time_s, values = time_s[is_kept], {kind: v[is_kept] for kind, v in values.items()}
        if self.is_ready and "acc" in values and _is_enough(time_s):
            try:
                self._check_gravity(values["acc"])
            except RecordingError:
                self._warn("for a time gravity was far from 1 g, and those rows were left out.")
                return
        self._time_s = np.concatenate([self._time_s, time_s])
        self._values = {k: np.concatenate([self._values[k], v]) for k, v in values.items()}
        if not self.is_ready and _is_enough(self._time_s):
            self._determine_rate()
            if "acc" in values:
                self._determine_unit(self._values["acc"])
            self.is_ready = True

    def recording(self) -> Recording | None:
        """Return the buffered signal in the sensor's own axes, or None if there is none."""
        if not self.is_ready or not len(self._time_s) or not np.ptp(self._time_s):
            return None
        scaled = {kind: v * self.channels[kind].factor for kind, v in self._values.items()}
        ticks, uniform, _ = clock.to_uniform(*clock.in_order(self._time_s, scaled), self._rate_hz)
        whole = Recording(
            self._rate_hz,
            ticks=ticks,
            has_gravity=self._has_gravity,
            origin=self._origin,
            **uniform,
        )
        later_s = [run.start_s for run in whole.runs() if run.start_s > self.kept_from_s + 1e-6]
        self.run_starts_s = [self.run_starts_s[0], *later_s]
        return whole.between(self.kept_from_s, np.inf) or None

    def forget(self, before_s: float) -> None:
        """Discard old samples in multiples of `grid_s`, so that the resampling grid is kept."""
        if not self.is_ready or before_s <= self.kept_from_s:
            return
        run_start_s = self.run_start_s(before_s)
        self.run_starts_s = [start_s for start_s in self.run_starts_s if start_s >= run_start_s]
        self.kept_from_s = run_start_s + (before_s - run_start_s) // self.grid_s * self.grid_s
        is_kept = self._time_s >= self.kept_from_s - clock.JUMP_S  # the edge is interpolated too
        self._time_s = self._time_s[is_kept]
        self._values = {kind: values[is_kept] for kind, values in self._values.items()}

    def _determine_rate(self) -> None:
        time_s, stated_hz = (
            clock.in_order(self._time_s, self._values)[0],
            self._rate_hz or self._stated_hz,
        )
        self._rate_hz = plausibility.choose_rate(
            time_s, stated_hz, f"{self.name}: `{TIME}`", "Give the time in seconds."
        )
        if stated_hz and self._rate_hz != stated_hz:
            self._warn(f"`{TIME}` shows {self._rate_hz:g} Hz, not {stated_hz:g}. Its rate is used.")

    def _determine_unit(self, acc: np.ndarray) -> None:
        channel = self.channels["acc"]
        if channel.unit is None:
            unit = plausibility.infer_unit(acc * channel.scale)
            if unit is None:
                raise self._wrong_unit("has no unit, and gravity fits none of g, mg and m/s2")
            self.channels["acc"] = replace(channel, unit=unit)
            self._warn(f"the acceleration has no unit; gravity shows that it is in {unit}.")
        self._has_gravity, warnings = self._check_gravity(acc)
        for warning in warnings:
            self._warn(warning)

    def _check_gravity(self, acc: np.ndarray) -> tuple[bool, list[str]]:
        channel = self.channels["acc"]
        acc = acc * channel.factor
        try:
            return plausibility.check_gravity(acc, self._has_gravity, self._is_gravity_removed)
        except RecordingError:
            scale = "" if channel.scale == 1 else f"steps of {channel.scale:g} "
            level_g = plausibility.Levels.of(acc).gravity_g()
            raise self._wrong_unit(
                f"was read in {scale}{channel.unit}, and gravity then measures {level_g:.3g} g"
            ) from None

    def _wrong_unit(self, cause: str) -> RecordingError:
        return RecordingError(
            f"{self.name}.acc {cause}. State the unit in the header, as in `{self.name}.acc_x [g]`."
        )

    def _warn(self, message: str) -> None:
        warn(self._warnings, f"{self.name}: {message}")


def _is_enough(time_s: np.ndarray) -> bool:
    return len(time_s) >= _MIN_ROWS and np.ptp(time_s) >= _MIN_DURATION_S
