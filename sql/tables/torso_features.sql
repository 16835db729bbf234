-- One row per 60 s frame of the trunk's acceleration.
CREATE TABLE torso_features (
    study VARCHAR NOT NULL,      -- The study's name.
    subject VARCHAR NOT NULL,    -- The person's identifier in the study.
    day DATE,                    -- The local date; null where neither trials.csv nor the file gives one.
    trial VARCHAR NOT NULL,      -- The trial's name, unique within its subject and day.
    start_s DOUBLE,              -- Start of the frame, in seconds from the start of the trial.
    end_s DOUBLE,                -- End of the frame, in seconds from the start of the trial.
    stride_s DOUBLE,             -- The frame's stride period, in seconds.
    is_walking BOOLEAN,          -- Whether walking bouts cover at least 80% of the frame.
    sensor VARCHAR,              -- chest, or else pelvis.
    autocorrelation DOUBLE[147], -- 49 lags from 0 to one stride, for vertical, forward and lateral in turn; no unit.
    eigenvalues DOUBLE[100],     -- The largest eigenvalues of the channel-delay correlation matrix, in descending order; no unit.
    log_trace DOUBLE,            -- Natural log of the channel-delay covariance's trace, which is in (m/s²)².
    log_determinant DOUBLE,      -- Natural log of that covariance's determinant.
    phase_map DOUBLE[25]         -- Share of samples near each of 5 × 5 kernels, with the vertical as rows and forward as columns.
);
