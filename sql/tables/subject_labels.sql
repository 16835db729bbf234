-- One row per person and label that is in subjects.csv, or that is the same in all of each person's trials. An empty cell has no row.
CREATE TABLE subject_labels (
    study VARCHAR NOT NULL,   -- The study's name.
    subject VARCHAR NOT NULL, -- The person's identifier in the study.
    name VARCHAR,             -- The column's name, in lower case.
    value VARCHAR             -- The cell as text. Each study's views have it as a typed column.
);
