-- One row per person and day: wear time, and the Mobilise-D walking outcomes by bout duration.
CREATE TABLE daily_gait (
    study VARCHAR NOT NULL,                           -- The study's name.
    subject VARCHAR NOT NULL,                         -- The person's identifier in the study.
    day DATE,                                         -- The local date; null where neither trials.csv nor the file gives one.
    minutes_recorded DOUBLE,                          -- Minutes with any sensor switched on, idle sleep included.
    minutes_worn DOUBLE,                              -- Minutes in which a sensor that can detect steps was worn and working.
    is_valid BOOLEAN,                                 -- Whether the day meets the study's valid_day: by default, 720 minutes worn between 07:00 and 22:00.
    minutes_walked DOUBLE,                            -- Minutes in the plausible bouts of bout_gait, with overlapping trials counted once. Null if no sensor that can detect steps was worn, or if no steps were found and a fault may have hidden some.
    steps BIGINT,                                     -- Steps in those bouts.
    bouts BIGINT,                                     -- The total number of bouts.
    speed_m_s DOUBLE,                                 -- Mean walking speed over all bouts, in m/s.
    stride_length_m DOUBLE,                           -- The mean stride length over all bouts, in m.
    cadence_steps_per_min DOUBLE,                     -- The mean cadence over all bouts, in steps per minute.
    stride_s DOUBLE,                                  -- The mean stride time over all bouts, in seconds.
    best_speed_m_s DOUBLE,                            -- The 90th percentile of walking speed over all bouts, in m/s.
    bouts_10_to_30s BIGINT,                           -- The number of bouts of 10 to 30 s.
    bouts_10_to_30s_speed_m_s DOUBLE,                 -- Mean walking speed over bouts of 10 to 30 s, in m/s.
    bouts_10_to_30s_stride_length_m DOUBLE,           -- The mean stride length over bouts of 10 to 30 s, in m.
    bouts_10_to_30s_cadence_steps_per_min DOUBLE,     -- The mean cadence over bouts of 10 to 30 s, in steps per minute.
    bouts_10_to_30s_stride_s DOUBLE,                  -- The mean stride time over bouts of 10 to 30 s, in seconds.
    bouts_10_to_30s_best_speed_m_s DOUBLE,            -- The 90th percentile of walking speed over bouts of 10 to 30 s, in m/s.
    bouts_over_10s BIGINT,                            -- The number of bouts over 10 s.
    bouts_over_10s_speed_m_s DOUBLE,                  -- Mean walking speed over bouts over 10 s, in m/s.
    bouts_over_10s_stride_length_m DOUBLE,            -- The mean stride length over bouts over 10 s, in m.
    bouts_over_10s_cadence_steps_per_min DOUBLE,      -- The mean cadence over bouts over 10 s, in steps per minute.
    bouts_over_10s_stride_s DOUBLE,                   -- The mean stride time over bouts over 10 s, in seconds.
    bouts_over_10s_best_speed_m_s DOUBLE,             -- The 90th percentile of walking speed over bouts over 10 s, in m/s.
    bouts_over_30s BIGINT,                            -- The number of bouts over 30 s.
    bouts_over_30s_speed_m_s DOUBLE,                  -- Mean walking speed over bouts over 30 s, in m/s.
    bouts_over_30s_stride_length_m DOUBLE,            -- The mean stride length over bouts over 30 s, in m.
    bouts_over_30s_cadence_steps_per_min DOUBLE,      -- The mean cadence over bouts over 30 s, in steps per minute.
    bouts_over_30s_stride_s DOUBLE,                   -- The mean stride time over bouts over 30 s, in seconds.
    bouts_over_30s_best_speed_m_s DOUBLE,             -- The 90th percentile of walking speed over bouts over 30 s, in m/s.
    bouts_over_60s BIGINT,                            -- The number of bouts over 60 s.
    bouts_over_60s_speed_m_s DOUBLE,                  -- Mean walking speed over bouts over 60 s, in m/s.
    bouts_over_60s_stride_length_m DOUBLE,            -- The mean stride length over bouts over 60 s, in m.
    bouts_over_60s_cadence_steps_per_min DOUBLE,      -- The mean cadence over bouts over 60 s, in steps per minute.
    bouts_over_60s_stride_s DOUBLE,                   -- The mean stride time over bouts over 60 s, in seconds.
    bouts_over_60s_best_speed_m_s DOUBLE,             -- The 90th percentile of walking speed over bouts over 60 s, in m/s.
    bout_median_s DOUBLE,                             -- The bouts' median duration, in seconds.
    bout_p90_s DOUBLE,                                -- The 90th percentile of bout duration, in seconds.
    bouts_over_30s_best_cadence_steps_per_min DOUBLE, -- The 90th percentile of cadence over bouts over 30 s, in steps per minute.
    bout_duration_cv_pct DOUBLE,                      -- Coefficient of variation of duration between all bouts, in percent.
    cadence_cv_pct DOUBLE,                            -- Coefficient of variation of cadence between all bouts, in percent.
    stride_time_cv_pct DOUBLE,                        -- The same as between_bout_stride_time_cv_pct. In bout_gait and trial_gait, this name means something else.
    bouts_over_30s_speed_cv_pct DOUBLE,               -- Coefficient of variation of speed between bouts over 30 s, in percent.
    bouts_over_30s_stride_length_cv_pct DOUBLE,       -- Coefficient of variation of stride length between bouts over 30 s, in percent.
    minutes_bent_over_20_deg DOUBLE,                  -- Minutes with the chest sensor worn and leaning over 20° further forward than in the reference stance; null without one.
    minutes_bent_over_60_deg DOUBLE,                  -- Minutes with the chest sensor worn and leaning over 60° further forward than in the reference stance; null without one.
    all_steps BIGINT,                                 -- All steps, including those in walks too short or too slow to be bouts.
    minutes_worn_in_window DOUBLE,                    -- Minutes worn within the hours that count for a valid day.
    minutes_unmeasured DOUBLE,                        -- Minutes in which faults left no sensor to count steps. Steps taken then are missing from the counts.
    source VARCHAR,                                   -- The sensors that timed the strides, joined by +.
    length_source VARCHAR,                            -- The sensors that gave stride length and speed, joined by +.
    bends_over_20_deg BIGINT,                         -- Times that the trunk bent over 20° forward, each ending when it was back below 15°; null where the minutes bent are.
    bends_over_60_deg BIGINT,                         -- Times that the trunk bent over 60° forward, each ending when it was back below 45°; null where the minutes bent are.
    between_bout_stride_time_cv_pct DOUBLE,           -- Coefficient of variation of mean stride time between all bouts, in percent.
    within_bout_stride_time_cv_pct DOUBLE,            -- Stride-to-stride variability: the coefficient of variation of stride time within a bout, in percent. The mean over the bouts, weighted by their steady strides.
    step_time_asymmetry_pct DOUBLE,                   -- Left minus right step time, in percent of their mean: the mean over the bouts, weighted by their steady strides.
    double_support_pct DOUBLE                         -- Mean double-support time over the bouts, weighted by their steps, in percent of the stride.
);
