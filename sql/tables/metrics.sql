-- One row per evaluation metric of an analysis's latest training.
CREATE TABLE metrics (
    study VARCHAR NOT NULL,    -- The study's name.
    analysis VARCHAR NOT NULL, -- The analysis's name in study.yaml.
    model_version INTEGER,     -- The version in MLflow.
    protocol VARCHAR,          -- How training and test data were split.
    variant VARCHAR,           -- The predictor that was evaluated: model, constant (the best single guess for the held-out labels), simple (pace alone), baseline (the training fold's guess), or another alternative.
    metric VARCHAR,            -- What was measured. Proportions are fractions, and errors are in the target's unit. subjects and trials count what a protocol tested; permutation_p is the p-value of the permutation test.
    value DOUBLE,              -- The metric's value.
    low DOUBLE,                -- Lower end of its 95% interval over subjects.
    high DOUBLE,               -- Upper end of its 95% interval over subjects.
    is_headline BOOLEAN,       -- Whether it is the report's headline metric.
    is_simulated BOOLEAN       -- Whether it comes from simulated data, and so says nothing about accuracy on people.
);
