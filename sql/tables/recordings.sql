-- One row per trial and sensor worn.
CREATE TABLE recordings (
    study VARCHAR NOT NULL,       -- The study's name.
    subject VARCHAR NOT NULL,     -- The person's identifier in the study.
    day DATE,                     -- The local date; null where neither trials.csv nor the file gives one.
    trial VARCHAR NOT NULL,       -- The trial's name, unique within its subject and day.
    sensor VARCHAR,               -- Where it was worn.
    file VARCHAR,                 -- Its path within the study's folder: a file, a folder, or files joined with +.
    format VARCHAR,               -- The format that the file was read as.
    status VARCHAR,               -- ok, warning, refused, or outdated: its file is missing, and its settings or its reader have changed.
    problem VARCHAR,              -- The warnings, or why it was refused.
    rate_hz DOUBLE,               -- The uniform sampling rate, in Hz.
    duration_s DOUBLE,            -- Seconds of signal, not counting gaps.
    started_at TIMESTAMP,         -- Local time at the start of the trial, where the file has a wall clock.
    samples BIGINT,               -- Measured samples, before any resampling.
    bridged_samples BIGINT,       -- Samples interpolated across dropouts of up to 0.25 s.
    gaps BIGINT,                  -- Longer dropouts, which stay gaps.
    gap_s DOUBLE,                 -- Seconds in those gaps.
    clipped_pct DOUBLE,           -- Percent of samples at the limit of the accelerometer's range.
    has_gravity BOOLEAN,          -- Whether the acceleration includes gravity; null with no accelerometer.
    up_axis VARCHAR,              -- The sensor's direction that was taken as up.
    forward_axis VARCHAR,         -- The sensor's direction that was taken as forward; null where there was no walk to infer it from.
    axes_source VARCHAR,          -- declared or inferred.
    acc_gain_x DOUBLE,            -- The factor that auto-calibration applied to the sensor's x axis; null where it found none.
    acc_gain_y DOUBLE,            -- The factor that auto-calibration applied to the sensor's y axis; null where it found none.
    acc_gain_z DOUBLE,            -- The factor that auto-calibration applied to the sensor's z axis; null where it found none.
    acc_offset_x_m_s2 DOUBLE,     -- The offset that auto-calibration then added to the x axis, in m/s².
    acc_offset_y_m_s2 DOUBLE,     -- The offset that auto-calibration then added to the y axis, in m/s².
    acc_offset_z_m_s2 DOUBLE,     -- The offset that auto-calibration then added to the z axis, in m/s².
    acc_error_before_m_s2 DOUBLE, -- The mean deviation from 1 g in still postures before auto-calibration, in m/s².
    acc_error_after_m_s2 DOUBLE,  -- The mean deviation from 1 g in still postures after auto-calibration, in m/s².
    utc_offset_s DOUBLE,          -- How far the recording's own clock was ahead of UTC, in seconds; null unless its file or the study says.
    clock_shift_s DOUBLE          -- Seconds added to its times to align it with the trial's other sensors.
);
