-- Each recording has at least 25 samples a second, at the rate stated for it.
SELECT subject, day, file, rate_hz, problem
FROM recordings
WHERE study = $study AND (rate_hz < 24.5 OR problem LIKE '%the rate is given as%')
ORDER BY ALL;
