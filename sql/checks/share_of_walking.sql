-- Walking takes at least 1% of each subject-day's signal.
WITH worn AS (
    SELECT subject, day, trial, max(duration_s) AS worn_s
    FROM recordings WHERE study = $study AND status <> 'refused' GROUP BY ALL
), walked AS (
    SELECT subject, day, trial, sum(end_s - start_s) AS walked_s
    FROM walking_bouts WHERE study = $study GROUP BY ALL
)
SELECT subject, day, round(100 * coalesce(sum(walked_s), 0) / sum(worn_s), 2) AS walking_pct
FROM worn LEFT JOIN walked USING (subject, day, trial)
GROUP BY ALL HAVING walking_pct < 1
ORDER BY ALL;
