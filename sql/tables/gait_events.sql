-- One row per event and sensor that showed it.
CREATE TABLE gait_events (
    study VARCHAR NOT NULL,   -- The study's name.
    subject VARCHAR NOT NULL, -- The person, as the study names them.
    day DATE,                 -- The local date; null where neither trials.csv nor the file gives one.
    trial VARCHAR NOT NULL,   -- The trial's name, unique within its subject and day.
    sensor VARCHAR,           -- The sensor that showed it.
    side VARCHAR,             -- left or right; null where the trunk cannot tell.
    event VARCHAR,            -- heel_strike or toe_off.
    time_s DOUBLE,            -- Seconds from the start of the trial.
    method VARCHAR,           -- What timed it: force, gyroscope, accelerometer or trunk.
    is_imputed BOOLEAN        -- Whether it fell in a dropout of up to a second, and was placed by the rhythm of the strides around.
);
