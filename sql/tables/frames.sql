-- One row per fixed window. None spans a gap.
CREATE TABLE frames (
    study VARCHAR NOT NULL,   -- The study's name.
    subject VARCHAR NOT NULL, -- The person's identifier in the study.
    day DATE,                 -- The local date; null where neither trials.csv nor the file gives one.
    trial VARCHAR NOT NULL,   -- The trial's name, unique within its subject and day.
    kind VARCHAR,             -- torso (60 s every 30 s) or feet (20 s every 10 s).
    start_s DOUBLE,           -- Start of the frame, in seconds from the start of the trial.
    end_s DOUBLE,             -- End of the frame, in seconds from the start of the trial.
    stride_s DOUBLE,          -- The stride period of a walking frame, in seconds.
    is_walking BOOLEAN        -- Whether walking bouts cover at least 80% of the frame.
);
