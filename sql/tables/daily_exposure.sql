-- One row per subject, day and analysis that predicts loads or classes.
CREATE TABLE daily_exposure (
    study VARCHAR NOT NULL,                -- The study's name.
    subject VARCHAR NOT NULL,              -- The person's identifier in the study.
    day DATE,                              -- The local date; null where neither trials.csv nor the file gives one.
    analysis VARCHAR NOT NULL,             -- The analysis's name in study.yaml.
    minutes_walked DOUBLE,                 -- Minutes in the plausible bouts of bout_gait, as in daily_gait; null if no recording of the day could be read.
    minutes_scored DOUBLE,                 -- Minutes of walking that the model scored, on input like its training data.
    minutes_unfamiliar DOUBLE,             -- Minutes of walking unlike its training data, which count towards no load or class.
    minutes_loaded DOUBLE,                 -- Scored minutes with a load, weighted by the probability of a load if the model estimates loads. Null if nothing was scored, or if the training data had no unloaded walk.
    loaded_bouts INTEGER,                  -- The number of periods of at least 10 s that are more likely loaded than not. A pause of over 2 minutes ends one.
    mean_load DOUBLE,                      -- Mean estimate over the loaded minutes, in load_unit; null if no frame is more likely loaded than not.
    peak_load DOUBLE,                      -- Highest estimate for any period of constant load, in load_unit.
    load_unit VARCHAR,                     -- The target's unit.
    mean_load_pct DOUBLE,                  -- The mean load in percent of body mass.
    minutes_by_mode MAP(VARCHAR, DOUBLE),  -- Scored minutes for each predicted class. insole_activity also counts strides outside walking, such as running.
    minutes_unscored DOUBLE,               -- Minutes of walking with no prediction. With the scored and unfamiliar ones, they add up to minutes_walked.
    minutes_loaded_low DOUBLE,             -- Lower end of the 90% interval of minutes_loaded; null for a classifier.
    minutes_loaded_high DOUBLE,            -- Upper end of that interval.
    load_kg_minutes DOUBLE,                -- The estimated load in kg, summed over the loaded minutes; null unless the unit is a mass.
    minutes_by_level MAP(VARCHAR, DOUBLE), -- The loaded minutes by level, as in carries.
    is_level_proven BOOLEAN,               -- Whether the classifier passed the separate test of its load-level predictions.
    carries INTEGER,                       -- The number of rows in carries.
    carries_low INTEGER,                   -- The number of those carries whose probability is over 0.95.
    minutes_carried DOUBLE,                -- Minutes of walking in the carries.
    carried_distance_m DOUBLE,             -- The distance walked in the carries, in m; null if any lacks it.
    carries_per_hour DOUBLE,               -- The carries per hour of wear.
    cumulative_mass_kg DOUBLE,             -- The sum of the carries' loads, in kg; null unless the unit is a mass.
    cumulative_mass_low_kg DOUBLE,         -- Lower end of its 90% interval, from the carries whose probability is over 0.95.
    cumulative_mass_high_kg DOUBLE,        -- Upper end of that interval. It does not include carries that were missed.
    model_version INTEGER                  -- The version in MLflow that this finding comes from.
);
