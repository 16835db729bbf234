-- One row per person with a trial.
CREATE TABLE subjects (
    study VARCHAR NOT NULL,   -- The study's name.
    subject VARCHAR NOT NULL, -- The person, as the study names them.
    body_mass_kg DOUBLE       -- Body mass from subjects.csv, in kg.
);
