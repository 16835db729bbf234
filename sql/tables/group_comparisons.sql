-- One row per label, pair of groups and outcome. Each person counts once, with their value in subject_gait.
CREATE TABLE group_comparisons (
    study VARCHAR NOT NULL,  -- The study's name.
    label VARCHAR,           -- The label that defines the groups. People with no value for it are left out.
    group_name VARCHAR,      -- The group that is compared with the reference; null if the label has under two values.
    reference_group VARCHAR, -- The other group: one named like control or healthy, or else the first in order.
    outcome VARCHAR,         -- The outcome: a column of subject_gait, which gives its unit.
    n BIGINT,                -- People in the group with a value for the outcome.
    mean DOUBLE,             -- Their mean.
    sd DOUBLE,               -- Their standard deviation.
    reference_n BIGINT,      -- People in the reference group with a value for the outcome.
    reference_mean DOUBLE,   -- The reference group's mean.
    reference_sd DOUBLE,     -- The reference group's standard deviation.
    difference DOUBLE,       -- The group's mean minus the reference group's.
    difference_low DOUBLE,   -- Lower limit of the difference's 95% interval (Welch).
    difference_high DOUBLE,  -- Upper limit of the difference's 95% interval (Welch).
    hedges_g DOUBLE,         -- The difference divided by the pooled standard deviation, corrected for small samples.
    hedges_g_low DOUBLE,     -- Lower limit of the 95% interval of Hedges' g (noncentral t).
    hedges_g_high DOUBLE,    -- Upper limit of the 95% interval of Hedges' g (noncentral t).
    p DOUBLE,                -- The two-sided p value of Welch's t test.
    p_adjusted DOUBLE,       -- p after Holm's correction for all of the label's outcomes and pairs of groups.
    reason VARCHAR           -- Why the groups could not be compared; null if they were.
);
