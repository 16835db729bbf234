-- One row per carry (a period of loaded walking) and analysis. A stop of over 5 s ends a carry.
CREATE TABLE carries (
    study VARCHAR NOT NULL,                  -- The study's name.
    subject VARCHAR NOT NULL,                -- The person's identifier in the study.
    day DATE,                                -- The local date; null where neither trials.csv nor the file gives one.
    trial VARCHAR NOT NULL,                  -- The trial's name, unique within its subject and day.
    analysis VARCHAR NOT NULL,               -- The analysis's name in study.yaml.
    start_s DOUBLE,                          -- Start of its first stride, in seconds from the start of the trial.
    end_s DOUBLE,                            -- End of its last stride, in seconds from the start of the trial.
    walked_s DOUBLE,                         -- Seconds of scored walking in it.
    value DOUBLE,                            -- The estimated load, in the target's unit; null for a classifier.
    low DOUBLE,                              -- Lower end of its 90% interval, which narrows with the length of the carry.
    high DOUBLE,                             -- Upper end of that interval.
    label VARCHAR,                           -- The mode or placement; null for an estimate.
    level VARCHAR,                           -- The load level that lasted longest: a classifier's predicted level, or the band of `levels` that contains the estimate.
    is_level_proven BOOLEAN,                 -- Whether the classifier passed the separate test of its load-level predictions.
    probability DOUBLE,                      -- For an estimate, the probability that a load was carried. For a classifier, the mean probability of the strides' predicted classes.
    distance_m DOUBLE,                       -- The distance walked, at the mean speed of its bouts, in m; null where speed is not measured.
    mass_probabilities MAP(VARCHAR, DOUBLE), -- The probability of each of the analysis's `masses`; null without them.
    model_version INTEGER                    -- The version in MLflow that this finding comes from.
);
