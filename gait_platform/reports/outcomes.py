"""The gait outcomes that the pages show, each with its title and number of decimals."""

SUBJECT_OUTCOMES = {
    "minutes_walked": ("minutes walked", 1),
    "steps": ("steps", 0),
    "speed_m_s": ("speed, m/s", 2),
    "cadence_steps_per_min": ("cadence, steps/min", 1),
    "stride_length_m": ("stride length, m", 2),
    "double_support_pct": ("double support, %", 1),
    "within_bout_stride_time_cv_pct": ("stride time variability, % CV", 1),
    "absolute_step_time_asymmetry_pct": ("absolute step time asymmetry, %", 1),
}
_PACE = {n: SUBJECT_OUTCOMES[n] for n in ("speed_m_s", "stride_length_m", "cadence_steps_per_min")}

DAILY_OUTCOMES = {"minutes_walked": ("walking, min a day", 1), "steps": ("steps a day", 0), **_PACE}
BOUT_OUTCOMES = _PACE | {
    "double_support_pct": SUBJECT_OUTCOMES["double_support_pct"],
    "stride_time_cv_pct": SUBJECT_OUTCOMES["within_bout_stride_time_cv_pct"],
    "step_time_asymmetry_pct": ("step time asymmetry, %", 1),
    "stride_regularity": ("stride regularity", 2),
    "harmonic_ratio_up": ("vertical harmonic ratio", 2),
}
