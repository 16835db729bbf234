-- Each person's pace and its variability, by day.
SELECT study, subject, day, count(*) AS strides,
       median(cadence_steps_per_min) AS cadence_steps_per_min,
       100 * stddev(stride_s) / avg(stride_s) AS stride_variability_pct
FROM gait_cycles
GROUP BY ALL ORDER BY ALL;
