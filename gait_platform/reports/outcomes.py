"""The gait outcomes that the pages show, each with its title and number of decimals."""

DAILY_OUTCOMES = {
    "minutes_walked": ("walking, min a day", 1),
    "steps": ("steps a day", 0),
    "speed_m_s": ("mean speed, m/s", 2),
    "stride_length_m": ("stride length, m", 2),
    "cadence_steps_per_min": ("cadence, steps/min", 1),
}
BOUT_OUTCOMES = {
    "speed_m_s": ("speed, m/s", 2),
    "stride_length_m": ("stride length, m", 2),
    "cadence_steps_per_min": ("cadence, steps/min", 1),
    "double_support_pct": ("double support, %", 1),
    "stride_time_cv_pct": ("stride time CV, %", 1),
    "step_time_asymmetry_pct": ("step time asymmetry, %", 1),
    "stride_regularity": ("stride regularity", 2),
    "harmonic_ratio_up": ("vertical harmonic ratio", 2),
}
