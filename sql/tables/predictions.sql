-- One row per trial and analysis that could score it. A training trial has the latest version's held-out prediction, even if that version is not in use: see champion_predictions.
CREATE TABLE predictions (
    study VARCHAR NOT NULL,                  -- The study's name.
    subject VARCHAR NOT NULL,                -- The person's identifier in the study.
    day DATE,                                -- The local date; null where neither trials.csv nor the file gives one.
    trial VARCHAR NOT NULL,                  -- The trial's name, unique within its subject and day.
    analysis VARCHAR NOT NULL,               -- The analysis's name in study.yaml.
    model_version INTEGER,                   -- The version in MLflow.
    kind VARCHAR,                            -- held_out: from cross-validation. scored: by the model in use, which was not trained on the trial. in_sample: by the model in use, which was trained on it.
    value DOUBLE,                            -- The estimate in the target's unit, an asymmetry score, or a change of force in percent.
    low DOUBLE,                              -- Lower end of its 90% interval.
    high DOUBLE,                             -- Upper end of its 90% interval.
    label VARCHAR,                           -- The predicted class, or the side of an asymmetry.
    level VARCHAR,                           -- The predicted load level; see is_level_proven.
    probability DOUBLE,                      -- The probability of the predicted label or mass, from 0 to 1.
    si_std_change DOUBLE,                    -- The symmetry index si_std minus the person's baseline value.
    is_unfamiliar BOOLEAN,                   -- Whether the input was unlike the training data. For asymmetry, unlike the person's baseline in both legs or in pace.
    threshold DOUBLE,                        -- The value above which this person's walk raises an asymmetry alert.
    bound VARCHAR,                           -- 'at least' or 'at most' where a load estimate is at an end of the trained range, so that the true load may lie beyond its interval.
    is_personal BOOLEAN,                     -- Whether the wearer's walks of known load calibrated a load estimate.
    is_level_proven BOOLEAN,                 -- Whether the model passed the separate test of its load-level predictions; null where there is no level.
    si_std_error DOUBLE,                     -- The standard deviation of si_std_change for a baseline walk of this length.
    measure VARCHAR,                         -- For asymmetry, the measure that departed most clearly from baseline: a column of balance_features or asymmetry_features.
    measure_change DOUBLE,                   -- That symmetry index minus its baseline value; null for the pattern.
    mass_probabilities MAP(VARCHAR, DOUBLE)  -- The probability of each of the analysis's `masses`; null without them.
);
