-- One row per 20 s frame. A symmetry index is left minus right, divided by their mean, with no unit.
CREATE TABLE asymmetry_features (
    study VARCHAR NOT NULL,         -- The study's name.
    subject VARCHAR NOT NULL,       -- The person's identifier in the study.
    day DATE,                       -- The local date; null where neither trials.csv nor the file gives one.
    trial VARCHAR NOT NULL,         -- The trial's name, unique within its subject and day.
    start_s DOUBLE,                 -- Start of the frame, in seconds from the start of the trial.
    end_s DOUBLE,                   -- End of the frame, in seconds from the start of the trial.
    stride_s DOUBLE,                -- The frame's stride period, in seconds.
    is_walking BOOLEAN,             -- Whether walking bouts cover at least 80% of the frame.
    sensors VARCHAR,                -- The pair of sensors that was compared.
    si_std DOUBLE,                  -- Symmetry index of the standard deviation of the acceleration's magnitude.
    si_mean DOUBLE,                 -- Symmetry index of the mean magnitude.
    si_cv DOUBLE,                   -- Symmetry index of the magnitude's standard deviation over its mean.
    si_rms DOUBLE,                  -- Symmetry index of the root-mean-square magnitude.
    pattern DOUBLE[],               -- Left minus right autocorrelation, normalised, at 50 lags from 0 to one stride.
    si_ia DOUBLE,                   -- Symmetry index of the magnitude's integral over a stride; null where steps could not be timed.
    si_ma DOUBLE,                   -- Symmetry index of a stride's mean magnitude; null where steps could not be timed.
    si_pa DOUBLE,                   -- Symmetry index of a stride's peak magnitude; null where steps could not be timed.
    si_fct DOUBLE,                  -- Symmetry index of the foot's contact time; null where steps could not be timed.
    si_st DOUBLE,                   -- Symmetry index of the swing time; null where steps could not be timed.
    si_df DOUBLE,                   -- Symmetry index of the duty factor; null where steps could not be timed.
    left_autocorrelation DOUBLE[],  -- Autocorrelation of the left sensor's magnitude, at the same 50 lags.
    right_autocorrelation DOUBLE[]  -- Autocorrelation of the right sensor's magnitude, at the same 50 lags.
);
