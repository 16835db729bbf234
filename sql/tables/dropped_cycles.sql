-- One row per stride that was left out of gait_cycles.
CREATE TABLE dropped_cycles (
    study VARCHAR NOT NULL,   -- The study's name.
    subject VARCHAR NOT NULL, -- The person's identifier in the study.
    day DATE,                 -- The local date; null where neither trials.csv nor the file gives one.
    trial VARCHAR NOT NULL,   -- The trial's name, unique within its subject and day.
    start_s DOUBLE,           -- Start of the stride, in seconds from the start of the trial.
    end_s DOUBLE,             -- End of the stride, in seconds from the start of the trial.
    source VARCHAR,           -- The sensors whose events were used.
    problem VARCHAR           -- What was wrong with its events.
);
