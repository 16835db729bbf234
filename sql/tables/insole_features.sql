-- One row per stride of each insole, running included.
CREATE TABLE insole_features (
    study VARCHAR NOT NULL,   -- The study's name.
    subject VARCHAR NOT NULL, -- The person's identifier in the study.
    day DATE,                 -- The local date; null where neither trials.csv nor the file gives one.
    trial VARCHAR NOT NULL,   -- The trial's name, unique within its subject and day.
    side VARCHAR,             -- left or right.
    start_s DOUBLE,           -- Start of the stride, in seconds from the start of the trial.
    end_s DOUBLE,             -- End of the stride, in seconds from the start of the trial.
    stride_s DOUBLE,          -- The stride's duration, in seconds.
    is_walking BOOLEAN,       -- Whether it lies in a walking bout.
    acc_duration_s DOUBLE,    -- Seconds for which the foot accelerates.
    acc_max_m_s2 DOUBLE,      -- Peak magnitude of the acceleration, in m/s².
    acc_area_m_s DOUBLE,      -- Integral of that magnitude, in m/s.
    force_duration_s DOUBLE,  -- Seconds for which the insole bears load.
    force_max_n DOUBLE,       -- Peak total force, in N.
    force_area_n_s DOUBLE,    -- Integral of the total force, in N s.
    var2_g4 DOUBLE,           -- Variance of the squared magnitude over 2 s, in g⁴.
    sensor_max_n DOUBLE,      -- Mean of each force sensor's peak, in N.
    both_feet_force_n DOUBLE  -- Mean total force under both feet, in N; null with one insole.
);
