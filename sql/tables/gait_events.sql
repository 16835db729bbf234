-- One row per gait event and sensor that detected it.
CREATE TABLE gait_events (
    study VARCHAR NOT NULL,   -- The study's name.
    subject VARCHAR NOT NULL, -- The person's identifier in the study.
    day DATE,                 -- The local date; null where neither trials.csv nor the file gives one.
    trial VARCHAR NOT NULL,   -- The trial's name, unique within its subject and day.
    sensor VARCHAR,           -- The sensor that detected it.
    side VARCHAR,             -- left or right; null where a trunk sensor cannot determine the side, and for a wrist, thigh or phone.
    event VARCHAR,            -- heel_strike or toe_off.
    time_s DOUBLE,            -- Seconds from the start of the trial.
    method VARCHAR,           -- The signal used to detect the event: force, gyroscope, accelerometer, trunk, or rhythm (a wrist, thigh or phone, which counts the step but does not time the foot's contact).
    is_imputed BOOLEAN        -- Whether it fell in a dropout of up to a second, and was imputed from the timing of the neighbouring strides.
);
