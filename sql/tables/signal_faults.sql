-- One row per faulty period of a sensor. Recordings without faults have no rows.
CREATE TABLE signal_faults (
    study VARCHAR NOT NULL,   -- The study's name.
    subject VARCHAR NOT NULL, -- The person's identifier in the study.
    day DATE,                 -- The local date; null where neither trials.csv nor the file gives one.
    trial VARCHAR NOT NULL,   -- The trial's name, unique within its subject and day.
    sensor VARCHAR,           -- Where it was worn.
    start_s DOUBLE,           -- Start of the period, in seconds from the start of the trial.
    end_s DOUBLE,             -- End of the period, in seconds from the start of the trial.
    kind VARCHAR,             -- The kind of fault, such as stuck_axis, dead_gyroscope, gap or wrong_place.
    message VARCHAR           -- What was wrong, and what to do about it.
);
