"""The thresholds that define walking, strides, turns, steady strides, bouts and stride length."""

from dataclasses import dataclass, fields
from numbers import Integral, Real

# Each count's lowest value. Regularity needs 3 steps or 2 strides, and variability 2 strides.
_MIN_COUNTS = {
    "min_firm_steps": 3,
    "min_leg_strides": 2,
    "end_strides": 0,
    "min_steady_strides": 2,
    "min_bout_steps": 1,
}
_FRACTIONS = {
    "max_swing_fraction",
    "min_stride_correlation",
    "firm_stride_correlation",
    "insole_force_fraction",
    "pace_tolerance",
    "min_outlier_fraction",
    "pendulum_height_fraction",
    "foot_rocker_radius",
    "comfortable_rise",
    "step_width",
    "braking_weight",
}
_ABOVE_ZERO = {"max_step_s", "pendulum_height_fraction", "comfortable_rise", "min_turn_angle_deg"}


@dataclass(frozen=True, kw_only=True)
class GaitParameters:
    """The thresholds that define what is measured.

    Pass them to `SegmentedTrial` or to the functions that find bouts, events, cycles and turns.
    The functions in `outcomes` read them from the trial. The documented accuracy holds only for the
    defaults.

    Parameters
    ----------
    min_firm_steps : int, default 4
        The number of consecutive firm steps that a trunk sensor must show to detect walking. A
        firm step is one that clearly lifts and lowers the body while the posture is steady.
    max_step_s : float, default 1.6
        The longest time between consecutive steps at the trunk, in seconds. The default is the
        slower step of a limp with a stride time of 2.5 s.
    min_bounce_m : float, default 0.0035
        The root mean square vertical displacement of the trunk that a firm step must exceed, in
        metres. A seated cyclist stays below the default. Very slow walking is found by its sway.
    max_vertical_rms_m_s2 : float, default 6.0
        The running limit at the trunk: the root mean square vertical acceleration, in m/s². Only
        a body that leaves the ground varies this much around 1 g.
    max_swing_fraction : float, default 0.49
        The running limit at a leg: swing time over stride time, for strides of up to 1.2 s. A
        runner's foot is in the air, and a cyclist's is rising, for half of each cycle.
    min_leg_strides : int, default 2
        The number of consecutive strides that a leg sensor must show to detect walking. Two are
        needed to check that they resemble each other.
    min_stride_correlation, firm_stride_correlation : float, default 0.3 and 0.5
        At a wrist, a thigh or a phone, a walk lasts while the acceleration's autocorrelation at one
        stride exceeds the first, and must exceed the second for at least 4 s. The random bounce of
        a vehicle seldom does. `min_bounce_m` and `max_vertical_rms_m_s2` apply there too.
    min_stride_s, max_stride_s : float, default 0.6 and 3.0
        The shortest and longest gait cycle, in seconds, from fast to very slow walking. The
        minimum also applies to walking detection at a leg, which accepts strides of up to 5 s.
    insole_force_fraction : float, default 0.07
        The fraction of its local range below which an insole's total force marks a swing. It is
        relative because an insole's zero drifts.
    min_turn_angle_deg : float, default 45
        The smallest turn, in degrees (El-Gohary, as in mobgap 1.2.0).
    min_turn_rate_deg_s, min_turn_peak_rate_deg_s : float, default 5 and 15
        A turn lasts while the rate about the vertical exceeds the first, and must reach the
        second, in deg/s (El-Gohary, as in mobgap 1.2.0).
    end_strides : int, default 2
        The number of strides at each end of a walk that are never steady. A person reaches their
        pace within about two.
    pace_tolerance : float, default 0.1
        A slower start or stop lasts until two consecutive stride times are within this fraction
        of the walk's median.
    outlier_sd, min_outlier_fraction : float, default 3 and 0.05
        Where no gyroscope shows turns, a stride is not steady if its time differs from the local
        median by more than this many robust standard deviations, and by more than this fraction
        (a Hampel filter).
    min_steady_strides : int, default 4
        The number of steady strides that a bout needs for variability, asymmetry, regularity and
        harmonic ratios.
    min_stride_length_m : float, default 0.15
        The shortest stride that counts towards a bout, in metres (Mobilise-D).
    max_break_s : float, default 3.0
        The longest break within a bout, in seconds (Mobilise-D).
    min_bout_steps : int, default 5
        The number of steps in the shortest bout. Mobilise-D requires four strides of either foot,
        which are six heel strikes with five steps between them.
    plausible_cadence_steps_per_min : tuple of float, default (33.8, 172.9)
        The lowest and highest mean cadence of a plausible bout. This range and the next two are
        Mobilise-D's widest over all cohorts and settings, as mobgap 1.2.0 lists them.
    plausible_speed_m_s : tuple of float, default (0.0815, 2.22)
        The lowest and highest mean speed of a plausible bout, in m/s.
    plausible_stride_length_m : tuple of float, default (0.15, 2.19)
        The lowest and highest mean stride length of a plausible bout, in metres.
    pendulum_height_fraction : float, default 0.6
        The height of the lower back over body height. Unless the sensor's height is given, it sets
        the leg length of the inverted pendulum model (Zijlstra and Hof 2003).
    foot_rocker_radius : float, default 0.3
        The radius on which the foot rolls, in leg lengths. The default is about 17% of body height
        (Hansen and Meier 2010).
    comfortable_rise : float, default 0.035
        The trunk's rise in a step at a comfortable speed, in leg lengths. With a smaller rise the
        foot is set down flatter, so the rocker radius is reduced in proportion.
    step_width : float, default 0.13
        The lateral distance between the feet, in leg lengths.
    braking_weight : float, default 0.2
        The weight of a second length estimate, from the horizontal acceleration of the pelvis. The
        default is by inverse variance: its error was twice as large in each of three studies.

    Raises
    ------
    ValueError
        If a value is of the wrong type or out of range.

    Examples
    --------
    >>> parameters = GaitParameters(min_turn_angle_deg=90, max_stride_s=4)
    >>> SegmentedTrial(recordings, parameters=parameters).turns
    """

    min_firm_steps: int = 4
    max_step_s: float = 1.6
    min_bounce_m: float = 0.0035
    max_vertical_rms_m_s2: float = 6.0
    max_swing_fraction: float = 0.49
    min_leg_strides: int = 2
    min_stride_correlation: float = 0.3
    firm_stride_correlation: float = 0.5

    min_stride_s: float = 0.6
    max_stride_s: float = 3.0
    insole_force_fraction: float = 0.07

    min_turn_angle_deg: float = 45
    min_turn_rate_deg_s: float = 5
    min_turn_peak_rate_deg_s: float = 15

    end_strides: int = 2
    pace_tolerance: float = 0.1
    outlier_sd: float = 3
    min_outlier_fraction: float = 0.05
    min_steady_strides: int = 4

    min_stride_length_m: float = 0.15
    max_break_s: float = 3.0
    min_bout_steps: int = 5
    plausible_cadence_steps_per_min: tuple[float, float] = (33.8, 172.9)
    plausible_speed_m_s: tuple[float, float] = (0.0815, 2.22)
    plausible_stride_length_m: tuple[float, float] = (0.15, 2.19)

    pendulum_height_fraction: float = 0.6
    foot_rocker_radius: float = 0.3
    comfortable_rise: float = 0.035
    step_width: float = 0.13
    braking_weight: float = 0.2

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if expected := _unmet_requirement(field.name, value):
                raise ValueError(f"`{field.name}` must be {expected}, not {value!r}.")
        if self.min_stride_s >= self.max_stride_s:
            raise ValueError("`min_stride_s` must be less than `max_stride_s`.")


def _unmet_requirement(name: str, value: object) -> str | None:
    if name in _MIN_COUNTS:
        is_valid = isinstance(value, Integral) and int(value) >= _MIN_COUNTS[name]
        return None if is_valid else f"an integer of at least {_MIN_COUNTS[name]}"
    if name.startswith("plausible_"):
        match value:
            case tuple([Real() as low, Real() as high]) if low < high:
                return None
        return "a tuple (low, high) of numbers with low < high"
    number = float(value) if isinstance(value, Real) else float("nan")
    if name in _ABOVE_ZERO and not number > 0:
        return "a number above 0"
    if name in _FRACTIONS and not 0 <= number < 1:
        return "a fraction of at least 0 and below 1"
    return None if number >= 0 else "a number of at least 0"


DEFAULT_PARAMETERS = GaitParameters()
