-- One row per subject, day and insole_weight analysis. No row uses a later day.
CREATE TABLE weight_trend (
    study VARCHAR NOT NULL,    -- The study's name.
    subject VARCHAR NOT NULL,  -- The person's identifier in the study.
    day DATE,                  -- The local date; null where neither trials.csv nor the file gives one.
    analysis VARCHAR NOT NULL, -- The analysis's name in study.yaml.
    measured_pct DOUBLE,       -- The day's force relative to the calibration walks, in percent.
    baseline_day DATE,         -- The first day of the baseline.
    change_pct DOUBLE,         -- The day's force relative to the median of the first week, with abrupt shifts removed, in percent.
    step_pct DOUBLE,           -- An abrupt shift in force that this day confirmed, in percent; else null.
    weekly_change_pct DOUBLE,  -- The change from the baseline's first week to the past week, in percent; null for the first 13 days, on an outlying day, and for the seven measured days after a shift.
    weekly_change_kg DOUBLE,   -- The weekly change in kg, if body mass is known.
    uncertainty_pct DOUBLE,    -- The standard error of the weekly change, in percent.
    noise_limit_pct DOUBLE,    -- The decrease that the person's own variability would produce by chance at the false-alarm rate, in percent.
    limit_pct DOUBLE,          -- The weekly change at which an alert is raised, in percent.
    is_outlier BOOLEAN,        -- Whether the day was left out: a single outlying day, or an abrupt shift that is not confirmed yet.
    model_version INTEGER      -- The version in MLflow that this finding comes from.
);
