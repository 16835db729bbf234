-- One row per person with a trial.
CREATE TABLE subjects (
    study VARCHAR NOT NULL,   -- The study's name.
    subject VARCHAR NOT NULL, -- The person's identifier in the study.
    body_mass_kg DOUBLE,      -- Body mass from subjects.csv, in kg.
    height_m DOUBLE,          -- Body height from subjects.csv, in m.
    sensor_height_m DOUBLE    -- The pelvis sensor's height above the floor from subjects.csv, in m.
);
