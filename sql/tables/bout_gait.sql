-- One row per walking bout of four or more strides of either foot, with no break over 3 s. What the sensors cannot give is null.
CREATE TABLE bout_gait (
    study VARCHAR NOT NULL,         -- The study's name.
    subject VARCHAR NOT NULL,       -- The person, as the study names them.
    day DATE,                       -- The local date; null where neither trials.csv nor the file gives one.
    trial VARCHAR NOT NULL,         -- The trial's name, unique within its subject and day.
    start_s DOUBLE,                 -- Start of the bout, in seconds from the start of the trial.
    end_s DOUBLE,                   -- End of the bout, in seconds from the start of the trial.
    steps BIGINT,                   -- Steps from its first heel strike to its last.
    strides BIGINT,                 -- Its rows in gait_cycles, without those under 0.15 m.
    steady_strides BIGINT,          -- How many of those are steady.
    cadence_steps_per_min DOUBLE,   -- The mean over its strides, in steps per minute.
    speed_m_s DOUBLE,               -- The mean over its strides, in m/s.
    stride_length_m DOUBLE,         -- The mean over its strides, in m.
    stride_s DOUBLE,                -- The mean stride time, in seconds.
    stance_pct DOUBLE,              -- A foot's time on the ground, in percent of the stride: the mean of both sides.
    double_support_pct DOUBLE,      -- Time with both feet on the ground, in percent of the stride.
    stride_time_cv_pct DOUBLE,      -- The steady strides' standard deviation of duration, in percent of the mean. Null with fewer than four steady strides.
    stride_length_cv_pct DOUBLE,    -- The same of their length.
    step_time_asymmetry_pct DOUBLE, -- The left step time less the right, in percent of their mean, over steady strides.
    step_regularity DOUBLE,         -- The correlation of the trunk's vertical acceleration with that half a stride later, over steady strides.
    stride_regularity DOUBLE,       -- The same with that a stride later.
    harmonic_ratio_up DOUBLE,       -- Even over odd harmonics of the trunk's vertical acceleration, up to 10 Hz: the median over steady strides. Higher is smoother.
    harmonic_ratio_right DOUBLE,    -- The same sideways, as odd over even harmonics.
    harmonic_ratio_forward DOUBLE,  -- The same forward, as even over odd harmonics.
    is_plausible BOOLEAN,           -- Whether cadence, speed and stride length are within Mobilise-D's widest limits. If not, trial_gait and daily_gait leave it out.
    source VARCHAR,                 -- The sensors that timed the strides, joined by +.
    length_source VARCHAR           -- The sensors that gave stride length and speed, joined by +.
);
