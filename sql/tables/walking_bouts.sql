-- One row per walking bout. Stairs count; running does not.
CREATE TABLE walking_bouts (
    study VARCHAR NOT NULL,   -- The study's name.
    subject VARCHAR NOT NULL, -- The person's identifier in the study.
    day DATE,                 -- The local date; null where neither trials.csv nor the file gives one.
    trial VARCHAR NOT NULL,   -- The trial's name, unique within its subject and day.
    start_s DOUBLE,           -- Start of the bout, in seconds from the start of the trial.
    end_s DOUBLE,             -- End of the bout, in seconds from the start of the trial.
    sensor VARCHAR            -- The sensor that detected most of the bout.
);
