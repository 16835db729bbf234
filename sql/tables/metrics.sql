-- One row per figure of an analysis's latest training.
CREATE TABLE metrics (
    study VARCHAR NOT NULL,    -- The study's name.
    analysis VARCHAR NOT NULL, -- The analysis's name in study.yaml.
    model_version INTEGER,     -- The version in MLflow.
    protocol VARCHAR,          -- How training and test data were split.
    variant VARCHAR,           -- model; its rivals constant (the best single guess for the held-out labels) and simple (pace alone); baseline (the training fold's guess); or another alternative.
    metric VARCHAR,            -- What was measured. Shares are fractions, and errors are in the target's unit. subjects and trials count what a protocol tested; permutation_p is the test against chance.
    value DOUBLE,              -- The figure.
    low DOUBLE,                -- Lower end of its 95% interval over subjects.
    high DOUBLE,               -- Upper end of its 95% interval over subjects.
    is_headline BOOLEAN,       -- Whether the report leads with it.
    is_simulated BOOLEAN       -- Whether it rests on simulated data, and so says nothing of accuracy on people.
);
