-- One row per subject and analysis that watches them: the limit at which an alert is raised, and the smallest changes that the model in use can detect.
CREATE TABLE alert_limits (
    study VARCHAR NOT NULL,             -- The study's name.
    subject VARCHAR NOT NULL,           -- The person's identifier in the study.
    analysis VARCHAR NOT NULL,          -- The analysis's name in study.yaml.
    kind VARCHAR,                       -- The alert: gait_change, asymmetry, weight_loss or overload.
    threshold DOUBLE,                   -- The limit: a single day's change in percent, a score, a weekly change in percent, or a load. Null if no alert can be raised yet.
    smallest_change_pct DOUBLE,         -- The smallest change detected with 80% power, in percent: of the outcome on a single day, of one leg's motion in a single walk, or a loss of body mass.
    smallest_change_kg DOUBLE,          -- The smallest detectable loss of body mass, in kg, if body mass is known.
    smallest_si_std_change DOUBLE,      -- For asymmetry, the smallest detectable change, expressed as a change in the symmetry index.
    delay_days DOUBLE,                  -- The median number of days from the start of the smallest detectable change to its alert. A weight loss is spread over 28 days.
    smallest_lasting_change_pct DOUBLE, -- The smallest lasting change in the outcome, or in one leg's motion, that is detected with 80% power, in percent.
    lasting_delay_days DOUBLE,          -- The median number of days until such a lasting change raises an alert. For asymmetry, only days with a walk count.
    false_alarms_per_month DOUBLE,      -- From the stated false-alarm rate, the maximum expected number of days with a false alert per 30 days, with a walk on each day.
    outcome VARCHAR,                    -- For gait_change, the outcome that these figures describe: speed where it is measured, and else cadence.
    model_version INTEGER               -- The version in MLflow that this finding comes from.
);
