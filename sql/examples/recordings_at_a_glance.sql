-- How much was recorded, and how much of it needs a look.
SELECT study, sensor, status, count(*) AS recordings, sum(duration_s) / 3600 AS hours
FROM recordings
GROUP BY ALL ORDER BY ALL;
