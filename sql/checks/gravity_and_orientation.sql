-- Gravity has the size and direction that the declared unit and axes imply.
SELECT subject, day, file, sensor, problem
FROM recordings
WHERE study = $study AND problem LIKE '%gravity%'
ORDER BY ALL;
