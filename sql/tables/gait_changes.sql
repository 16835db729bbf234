-- One row per subject, day, outcome and gait_change analysis: the day compared with the person's own baseline. Values are in the outcome's unit.
CREATE TABLE gait_changes (
    study VARCHAR NOT NULL,    -- The study's name.
    subject VARCHAR NOT NULL,  -- The person's identifier in the study.
    day DATE,                  -- The local date; null where neither trials.csv nor the file gives one.
    analysis VARCHAR NOT NULL, -- The analysis's name in study.yaml.
    outcome VARCHAR,           -- A column of bout_gait: speed_m_s, cadence_steps_per_min, stride_length_m, steps, stride_time_cv_pct or step_time_asymmetry_pct.
    value DOUBLE,              -- The mean of the day's plausible bouts, weighted by their steps, with asymmetry as an absolute value. For steps, the total of a valid day.
    baseline DOUBLE,           -- The median of the baseline days before this day.
    change DOUBLE,             -- The value minus the baseline.
    low DOUBLE,                -- Lower end of the change's 95% interval.
    high DOUBLE,               -- Upper end of the change's 95% interval.
    detectable_change DOUBLE,  -- The size of the smallest change for the worse that this day alone would have shown, with 80% power.
    status VARCHAR,            -- baseline (the first baseline day), usual, higher, lower or unmeasured. higher and lower mark a day that passed a test, alone or as part of a lasting change. Any other tested day is usual, even if it lies outside the usual range.
    reason VARCHAR,            -- Why the day is unmeasured; else null.
    usual_low DOUBLE,          -- Lower end of the range that should hold 95% of the person's unchanged days.
    usual_high DOUBLE,         -- Upper end of that range.
    since DATE,                -- On a higher or lower day, the day on which the change most likely began.
    lasting_change DOUBLE,     -- On a higher or lower day, the median of the latest days since then (at most seven, within a fortnight), minus the baseline.
    lasting_low DOUBLE,        -- Lower end of the lasting change's 95% interval.
    lasting_high DOUBLE,       -- Upper end of the lasting change's 95% interval.
    model_version INTEGER      -- The version in MLflow that this finding comes from.
);
