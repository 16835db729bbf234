-- One row per turn of 45° or more during walking. It needs a gyroscope.
CREATE TABLE turns (
    study VARCHAR NOT NULL,   -- The study's name.
    subject VARCHAR NOT NULL, -- The person's identifier in the study.
    day DATE,                 -- The local date; null where neither trials.csv nor the file gives one.
    trial VARCHAR NOT NULL,   -- The trial's name, unique within its subject and day.
    start_s DOUBLE,           -- Start of the turn, in seconds from the start of the trial.
    end_s DOUBLE,             -- End of the turn, in seconds from the start of the trial.
    angle_deg DOUBLE,         -- The change of direction in degrees, positive to the right.
    peak_rate_deg_s DOUBLE,   -- Peak angular velocity after smoothing over about a stride, in deg/s.
    sensor VARCHAR            -- The sensor that detected it.
);
