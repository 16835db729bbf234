-- One row per person: the mean of their valid days in daily_gait or, in a study with no valid day, of their trials in trial_gait.
CREATE TABLE subject_gait (
    study VARCHAR NOT NULL,                  -- The study's name.
    subject VARCHAR NOT NULL,                -- The person's identifier in the study.
    basis VARCHAR,                           -- What was averaged: valid days or trials. Reference stances and excluded trials are left out.
    days BIGINT,                             -- The number of days that were averaged.
    trials BIGINT,                           -- The number of trials on those days.
    steps DOUBLE,                            -- Mean steps in a valid day, or in a trial.
    minutes_walked DOUBLE,                   -- Mean minutes walked in a valid day, or in a trial.
    speed_m_s DOUBLE,                        -- Mean walking speed, in m/s.
    cadence_steps_per_min DOUBLE,            -- Mean cadence, in steps per minute.
    stride_length_m DOUBLE,                  -- Mean stride length, in m.
    double_support_pct DOUBLE,               -- Mean time with both feet on the ground, in percent of the stride.
    within_bout_stride_time_cv_pct DOUBLE,   -- Mean stride-to-stride variability: the coefficient of variation of stride time within a bout, in percent.
    step_time_asymmetry_pct DOUBLE,          -- Mean of left minus right step time, in percent of their mean.
    absolute_step_time_asymmetry_pct DOUBLE, -- The absolute value of step_time_asymmetry_pct, so that left and right limps do not cancel in a group.
    reason VARCHAR                           -- Why the person has no gait outcomes; null if they have some.
);
