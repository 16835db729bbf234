-- One row per finding. An alert is a reason to look, and no diagnosis.
CREATE TABLE alerts (
    study VARCHAR NOT NULL,    -- The study's name.
    subject VARCHAR NOT NULL,  -- The person, as the study names them.
    day DATE,                  -- The local date; null where neither trials.csv nor the file gives one.
    analysis VARCHAR NOT NULL, -- The analysis's name in study.yaml.
    kind VARCHAR,              -- asymmetry, weight_loss, recalibrate or overload.
    message VARCHAR,           -- The finding and its evidence.
    side VARCHAR,              -- left or right, for an asymmetry.
    value DOUBLE,              -- The measure that raised it: a score, a lasting change of the symmetry index, a change in percent, or a load.
    threshold DOUBLE           -- The limit that it passed, in the same unit.
);
