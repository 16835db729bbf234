-- One row per subject and personal analysis: what the champion can detect. It comes from changes planted in the person's own walks.
CREATE TABLE alert_limits (
    study VARCHAR NOT NULL,             -- The study's name.
    subject VARCHAR NOT NULL,           -- The person, as the study names them.
    analysis VARCHAR NOT NULL,          -- The analysis's name in study.yaml.
    kind VARCHAR,                       -- The alert: asymmetry or weight_loss.
    threshold DOUBLE,                   -- As in alerts: a score, or a weekly change in percent. Null if no alert can be raised yet.
    smallest_change_pct DOUBLE,         -- The smallest change caught four times in five: more motion of one leg in one walk, or a loss of body mass, in percent.
    smallest_change_kg DOUBLE,          -- That loss in kg, given body mass.
    smallest_si_std_change DOUBLE,      -- For asymmetry, the same as a change of the symmetry index.
    delay_days DOUBLE,                  -- The median days from that change's start to its alert. A loss is spread over 28 days.
    smallest_lasting_change_pct DOUBLE, -- For asymmetry, the smallest change of one leg's motion caught four times in five if it lasts, in percent.
    lasting_delay_days DOUBLE,          -- The days with a walk by which half of such changes have raised an alert.
    false_alarms_per_month DOUBLE       -- The most days with a false alert to expect in 30, with a walk on each.
);
