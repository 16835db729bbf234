-- One row per outcome and group: test-retest reliability between each person's first two days. Empty if nobody has two days.
CREATE TABLE reliability (
    study VARCHAR NOT NULL, -- The study's name.
    label VARCHAR,          -- The label that defines the group; null in the rows for everyone.
    group_name VARCHAR,     -- The group, or all for everyone.
    outcome VARCHAR,        -- The outcome: a column of subject_gait, which gives its unit.
    n BIGINT,               -- People with a value on two days.
    days_apart DOUBLE,      -- The median number of days between the two. Real change in that time counts as error.
    icc DOUBLE,             -- The intraclass correlation ICC(2,1): two-way random effects, absolute agreement, a single day.
    icc_low DOUBLE,         -- Lower limit of the ICC's 95% interval.
    icc_high DOUBLE,        -- Upper limit of the ICC's 95% interval.
    sem DOUBLE,             -- The standard error of measurement, in the outcome's unit. It includes any shift between the days.
    mdc DOUBLE,             -- The minimal detectable change at 95% confidence: 1.96 × √2 × sem.
    bias DOUBLE,            -- The mean of the second day minus the first.
    agreement_low DOUBLE,   -- The lower 95% limit of agreement (Bland and Altman).
    agreement_high DOUBLE,  -- The upper 95% limit of agreement (Bland and Altman).
    reason VARCHAR          -- Why reliability could not be measured; null if it was.
);
