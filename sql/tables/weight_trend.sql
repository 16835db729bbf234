-- One row per subject, day and insole_weight analysis. No row uses a later day.
CREATE TABLE weight_trend (
    study VARCHAR NOT NULL,    -- The study's name.
    subject VARCHAR NOT NULL,  -- The person, as the study names them.
    day DATE,                  -- The local date; null where neither trials.csv nor the file gives one.
    analysis VARCHAR NOT NULL, -- The analysis's name in study.yaml.
    measured_pct DOUBLE,       -- The day's force against the calibration walks, in percent.
    baseline_day DATE,         -- The first day of the baseline.
    change_pct DOUBLE,         -- The day's force against the baseline's first week, without the steps, in percent.
    step_pct DOUBLE,           -- An abrupt step that this day confirmed, in percent; else null.
    weekly_change_pct DOUBLE,  -- The past week against the baseline's first, in percent; null for the first 13 days.
    weekly_change_kg DOUBLE,   -- The same in kg, given body mass.
    uncertainty_pct DOUBLE,    -- Its standard error, in percent.
    noise_limit_pct DOUBLE,    -- The fall that the person's own scatter gives at the false-alarm rate, in percent.
    limit_pct DOUBLE,          -- The weekly change at which an alert is raised, in percent.
    is_outlier BOOLEAN         -- Whether the day was left out: a single odd day, or a step that is not confirmed yet.
);
