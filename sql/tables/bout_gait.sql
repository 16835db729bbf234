-- One row per walking bout of four or more strides of either foot, with no break over 3 s. Values that the sensors cannot measure are null.
CREATE TABLE bout_gait (
    study VARCHAR NOT NULL,                -- The study's name.
    subject VARCHAR NOT NULL,              -- The person's identifier in the study.
    day DATE,                              -- The local date; null where neither trials.csv nor the file gives one.
    trial VARCHAR NOT NULL,                -- The trial's name, unique within its subject and day.
    start_s DOUBLE,                        -- Start of the bout, in seconds from the start of the trial.
    end_s DOUBLE,                          -- End of the bout, in seconds from the start of the trial.
    steps BIGINT,                          -- Steps from its first heel strike to its last.
    strides BIGINT,                        -- The number of the bout's strides in gait_cycles, excluding those under 0.15 m.
    steady_strides BIGINT,                 -- The number of those strides that are steady.
    cadence_steps_per_min DOUBLE,          -- Mean cadence over the bout's strides, in steps per minute.
    speed_m_s DOUBLE,                      -- Mean speed over the bout's strides, in m/s.
    stride_length_m DOUBLE,                -- Mean stride length, in m.
    stride_s DOUBLE,                       -- The mean stride time, in seconds.
    stance_pct DOUBLE,                     -- A foot's time on the ground, in percent of the stride: the mean of both sides.
    double_support_pct DOUBLE,             -- Time with both feet on the ground, in percent of the stride.
    stride_time_cv_pct DOUBLE,             -- The same as within_bout_stride_time_cv_pct. In daily_gait, this name means something else.
    stride_length_cv_pct DOUBLE,           -- Coefficient of variation of stride length over steady strides, in percent.
    step_time_asymmetry_pct DOUBLE,        -- Left minus right step time, in percent of their mean, over steady strides.
    step_regularity DOUBLE,                -- Autocorrelation of the trunk's vertical acceleration at a lag of half a stride, over steady strides.
    stride_regularity DOUBLE,              -- Autocorrelation of the trunk's vertical acceleration at a lag of one stride, over steady strides.
    harmonic_ratio_up DOUBLE,              -- Ratio of even to odd harmonics of the trunk's vertical acceleration, up to 10 Hz: the median over steady strides. Higher is smoother.
    harmonic_ratio_right DOUBLE,           -- The mediolateral harmonic ratio: odd to even harmonics.
    harmonic_ratio_forward DOUBLE,         -- The anteroposterior harmonic ratio: even to odd harmonics.
    is_plausible BOOLEAN,                  -- Whether cadence, speed and stride length are within Mobilise-D's widest limits. If not, trial_gait and daily_gait leave it out.
    source VARCHAR,                        -- The sensors that timed the strides, joined by +.
    length_source VARCHAR,                 -- The sensors that gave stride length and speed, joined by +.
    within_bout_stride_time_cv_pct DOUBLE  -- Stride-to-stride variability: the coefficient of variation of stride time over steady strides, in percent. Null with fewer than four steady strides.
);
