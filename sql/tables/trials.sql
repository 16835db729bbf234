-- One row per trial. A recording over several days gives one for each day.
CREATE TABLE trials (
    study VARCHAR NOT NULL,   -- The study's name.
    subject VARCHAR NOT NULL, -- The person's identifier in the study.
    day DATE,                 -- The local date; null where neither trials.csv nor the file gives one.
    trial VARCHAR NOT NULL,   -- The trial's name, unique within its subject and day.
    start_s DOUBLE,           -- Where the trial starts, in seconds from the start of its files.
    end_s DOUBLE,             -- Where it ends, in seconds from the start of its files; null for their end.
    is_reference BOOLEAN,     -- Whether it is the day's quiet stance.
    is_simulated BOOLEAN      -- Whether the study is simulated.
);
