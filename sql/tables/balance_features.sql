-- One row per segment of about 10 s of any walking bout of 4 s or more.
CREATE TABLE balance_features (
    study VARCHAR NOT NULL,      -- The study's name.
    subject VARCHAR NOT NULL,    -- The person's identifier in the study.
    day DATE,                    -- The local date; null where neither trials.csv nor the file gives one.
    trial VARCHAR NOT NULL,      -- The trial's name, unique within its subject and day.
    start_s DOUBLE,              -- Start of the segment, in seconds from the start of the trial.
    end_s DOUBLE,                -- End of the segment, in seconds from the start of the trial.
    stride_s DOUBLE,             -- The stride period, in seconds; null where there is no rhythm.
    is_walking BOOLEAN,          -- Always true.
    sensors VARCHAR,             -- The pair of sensors that was compared.
    si_std DOUBLE,               -- Symmetry index of the standard deviation of the acceleration's magnitude.
    planted_left DOUBLE[],       -- The simulated change in si_std when the left leg's motion is multiplied by 1.05, 1.1, 1.2, 1.4, 2 and 3.
    planted_right DOUBLE[],      -- The simulated change in si_std when the right leg's motion is multiplied by the same factors.
    si_mean DOUBLE,              -- Symmetry index of the acceleration's mean magnitude, and so of its integral.
    planted_mean_left DOUBLE[],  -- The simulated change in si_mean, as for planted_left.
    planted_mean_right DOUBLE[], -- The simulated change in si_mean, as for planted_right.
    si_step_time DOUBLE,         -- Symmetry index of step time, from the lag between the legs' motion; null unless the legs' sensors are synchronised.
    si_stance_time DOUBLE        -- Median symmetry index of stance time; null with fewer than three timed strides.
);
