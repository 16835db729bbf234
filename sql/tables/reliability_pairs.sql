-- One row per person and outcome: the two days from which reliability is measured. They are valid days if the study has any.
CREATE TABLE reliability_pairs (
    study VARCHAR NOT NULL,   -- The study's name.
    subject VARCHAR NOT NULL, -- The person's identifier in the study.
    outcome VARCHAR,          -- The outcome: a column of subject_gait, which gives its unit.
    first_day DATE,           -- The person's first day with a value for the outcome.
    first_value DOUBLE,       -- The value on that day: that of daily_gait, or the mean of the day's trials.
    second_day DATE,          -- Their next day with a value for the outcome.
    second_value DOUBLE       -- The value on the second day.
);
