-- One row per trial and entry of `exclude` in study.yaml that applies to it. No result uses these signals.
CREATE TABLE exclusions (
    study VARCHAR NOT NULL,   -- The study's name.
    subject VARCHAR NOT NULL, -- The person's identifier in the study.
    day DATE,                 -- The local date; null where neither trials.csv nor the file gives one.
    trial VARCHAR NOT NULL,   -- The trial's name, unique within its subject and day.
    sensor VARCHAR,           -- The sensor that is left out; null for all.
    start_s DOUBLE,           -- Start of the span, in seconds from the start of the trial; null for its start.
    end_s DOUBLE,             -- End of the span, in seconds from the start of the trial; null for its end.
    reason VARCHAR            -- The reason given in study.yaml.
);
