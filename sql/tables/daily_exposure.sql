-- One row per subject, day and analysis that tells loads or classes.
CREATE TABLE daily_exposure (
    study VARCHAR NOT NULL,               -- The study's name.
    subject VARCHAR NOT NULL,             -- The person, as the study names them.
    day DATE,                             -- The local date; null where neither trials.csv nor the file gives one.
    analysis VARCHAR NOT NULL,            -- The analysis's name in study.yaml.
    minutes_walked DOUBLE,                -- Minutes in walking bouts.
    minutes_scored DOUBLE,                -- Minutes that the model scored, on input like its training data.
    minutes_unfamiliar DOUBLE,            -- Minutes of input unlike its training data, which count in no column below.
    minutes_loaded DOUBLE,                -- Minutes with a load; null where no class means unloaded.
    loaded_bouts INTEGER,                 -- Loaded stretches of at least 10 s. A pause of over 2 minutes ends one.
    mean_load DOUBLE,                     -- Mean estimate while loaded, in load_unit.
    peak_load DOUBLE,                     -- Highest estimate of any frame, in load_unit.
    load_unit VARCHAR,                    -- The target's unit.
    mean_load_pct DOUBLE,                 -- The mean load in percent of body mass.
    minutes_by_mode MAP(VARCHAR, DOUBLE)  -- Minutes for each predicted class.
);
