-- One row per subject, day after the baseline, and asymmetry analysis of the default preset. No row uses a later day.
CREATE TABLE asymmetry_trend (
    study VARCHAR NOT NULL,    -- The study's name.
    subject VARCHAR NOT NULL,  -- The person's identifier in the study.
    day DATE,                  -- The local date; null where neither trials.csv nor the file gives one.
    analysis VARCHAR NOT NULL, -- The analysis's name in study.yaml.
    baseline_day DATE,         -- The first day of the current baseline.
    walks INTEGER,             -- The number of trials that were scored.
    si_std_change DOUBLE,      -- The mean symmetry index of those trials minus the baseline's; positive is towards the left.
    lasting_days INTEGER,      -- The length, in days with a walk, of the recent window whose mean is furthest beyond, or nearest to, its limit.
    lasting_change DOUBLE,     -- The mean change in the symmetry index over that window.
    lasting_limit DOUBLE,      -- The alert limit for lasting_change, in either direction.
    state VARCHAR,             -- usual, changed, recovering or, on the third day back at baseline, recovered.
    recovery_pct DOUBLE,       -- While changed or recovering: how much of the greatest change so far has gone, in percent.
    model_version INTEGER      -- The version in MLflow that this finding comes from.
);
