-- One row per trial and label, with its subject's labels. An empty cell has no row.
CREATE TABLE labels (
    study VARCHAR NOT NULL,   -- The study's name.
    subject VARCHAR NOT NULL, -- The person's identifier in the study.
    day DATE,                 -- The local date; null where neither trials.csv nor the file gives one.
    trial VARCHAR NOT NULL,   -- The trial's name, unique within its subject and day.
    name VARCHAR,             -- The column's name in trials.csv or subjects.csv, in lower case.
    value VARCHAR             -- The cell as text. Each study's views have it as a typed column.
);
