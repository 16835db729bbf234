-- One row per subject, day after the baseline, and asymmetry analysis of the default preset. No row uses a later day.
CREATE TABLE asymmetry_trend (
    study VARCHAR NOT NULL,    -- The study's name.
    subject VARCHAR NOT NULL,  -- The person, as the study names them.
    day DATE,                  -- The local date; null where neither trials.csv nor the file gives one.
    analysis VARCHAR NOT NULL, -- The analysis's name in study.yaml.
    baseline_day DATE,         -- The first day of the baseline in force.
    walks INTEGER,             -- The trials that were scored.
    si_std_change DOUBLE,      -- Their mean symmetry index minus the baseline's; positive is towards the left.
    lasting_days INTEGER,      -- The number of latest days with a walk whose mean is furthest beyond, or nearest to, its limit.
    lasting_change DOUBLE,     -- That mean, as a change of the index.
    lasting_limit DOUBLE,      -- Its limit on either side.
    state VARCHAR,             -- usual, changed, recovering or, on the third day back, recovered.
    recovery_pct DOUBLE        -- While changed or recovering: how much of the greatest change so far has gone, in percent.
);
