-- One row per finding. An alert calls for review and is not a diagnosis.
CREATE TABLE alerts (
    study VARCHAR NOT NULL,    -- The study's name.
    subject VARCHAR NOT NULL,  -- The person's identifier in the study.
    day DATE,                  -- The local date; null where neither trials.csv nor the file gives one.
    analysis VARCHAR NOT NULL, -- The analysis's name in study.yaml.
    kind VARCHAR,              -- gait_change, asymmetry, weight_loss, recalibrate, overload or cumulative_load.
    message VARCHAR,           -- The finding and its evidence.
    side VARCHAR,              -- left or right, for an asymmetry.
    value DOUBLE,              -- The measure that raised the alert: a score, a lasting change of the symmetry index, a change in percent, or a load.
    threshold DOUBLE,          -- The limit that the value passed, in the same unit. For gait_change, see gait_changes.
    model_version INTEGER      -- The version in MLflow that this finding comes from.
);
