-- One row per subject and personal analysis: the smallest changes that the model in use can detect, estimated by adding simulated changes to the person's own walks.
CREATE TABLE alert_limits (
    study VARCHAR NOT NULL,             -- The study's name.
    subject VARCHAR NOT NULL,           -- The person's identifier in the study.
    analysis VARCHAR NOT NULL,          -- The analysis's name in study.yaml.
    kind VARCHAR,                       -- The alert: asymmetry or weight_loss.
    threshold DOUBLE,                   -- As in alerts: a score, or a weekly change in percent. Null if no alert can be raised yet.
    smallest_change_pct DOUBLE,         -- The smallest change detected with 80% power, in percent: an increase in one leg's motion in a single walk, or a loss of body mass.
    smallest_change_kg DOUBLE,          -- The smallest detectable loss of body mass, in kg, if body mass is known.
    smallest_si_std_change DOUBLE,      -- For asymmetry, the smallest detectable change, expressed as a change in the symmetry index.
    delay_days DOUBLE,                  -- The median number of days from the start of the smallest detectable change to its alert. A weight loss is spread over 28 days.
    smallest_lasting_change_pct DOUBLE, -- For asymmetry, the smallest lasting change in one leg's motion that is detected with 80% power, in percent.
    lasting_delay_days DOUBLE,          -- The median number of days with a walk until such a lasting change raises an alert.
    false_alarms_per_month DOUBLE       -- The maximum expected number of days with a false alert per 30 days, with a walk on each day.
);
