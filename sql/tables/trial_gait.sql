-- One row per trial: how much and how the person walked. Values that the sensors cannot measure are null.
CREATE TABLE trial_gait (
    study VARCHAR NOT NULL,                -- The study's name.
    subject VARCHAR NOT NULL,              -- The person's identifier in the study.
    day DATE,                              -- The local date; null where neither trials.csv nor the file gives one.
    trial VARCHAR NOT NULL,                -- The trial's name, unique within its subject and day.
    minutes_recorded DOUBLE,               -- Minutes with any sensor switched on.
    minutes_unmeasured DOUBLE,             -- Minutes in which faults left no sensor to count steps. Steps taken then are missing from the counts.
    minutes_walked DOUBLE,                 -- Minutes in the plausible bouts of bout_gait.
    steps BIGINT,                          -- Steps in those bouts. Null if none were found and a fault may have hidden some.
    all_steps BIGINT,                      -- All steps, including those in walks too short or too slow to be bouts.
    bouts BIGINT,                          -- The number of those bouts.
    speed_m_s DOUBLE,                      -- Mean speed over the bouts, weighted by their steps, in m/s.
    cadence_steps_per_min DOUBLE,          -- Mean cadence over the bouts, weighted by their steps, in steps per minute.
    stride_length_m DOUBLE,                -- Mean stride length over the bouts, weighted by their steps, in m.
    stride_s DOUBLE,                       -- Mean stride time over the bouts, weighted by their steps, in seconds.
    stance_pct DOUBLE,                     -- Mean stance time over the bouts, weighted by their steps, in percent of the stride.
    double_support_pct DOUBLE,             -- Mean double-support time over the bouts, weighted by their steps, in percent of the stride.
    stride_time_cv_pct DOUBLE,             -- The same as within_bout_stride_time_cv_pct. In daily_gait, this name means something else.
    stride_length_cv_pct DOUBLE,           -- Coefficient of variation of stride length, in percent: the mean over the bouts, weighted by their steady strides.
    step_time_asymmetry_pct DOUBLE,        -- Left minus right step time, in percent of their mean: the mean over the bouts, weighted by their steady strides.
    source VARCHAR,                        -- The sensors that timed the strides, joined by +.
    length_source VARCHAR,                 -- The sensors that gave stride length and speed, joined by +.
    is_synchronised BOOLEAN,               -- Whether the clocks of the two legs agree, and those of the chest and the pelvis. Null without such a pair.
    within_bout_stride_time_cv_pct DOUBLE  -- Stride-to-stride variability: the coefficient of variation of stride time within a bout, in percent. The mean over the bouts, weighted by their steady strides.
);
