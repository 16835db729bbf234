-- At most 0.1% of each recording's samples are at the limit of the sensor's range.
SELECT subject, day, file, round(clipped_pct, 2) AS clipped_pct
FROM recordings
WHERE study = $study AND clipped_pct > 0.1
ORDER BY ALL;
