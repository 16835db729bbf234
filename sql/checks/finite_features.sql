-- No feature is infinite or not a number. Null stands for what the sensors cannot measure.
WITH sums AS (
    SELECT 'torso_features' AS features, study, subject, day, trial,
           list_sum([*COLUMNS('^log_|^stride_s')] || autocorrelation || eigenvalues || phase_map) AS total
    FROM torso_features
    UNION ALL
    SELECT 'asymmetry_features', study, subject, day, trial, list_sum([*COLUMNS('^si_')] || pattern)
    FROM asymmetry_features
    UNION ALL
    SELECT 'balance_features', study, subject, day, trial, list_sum([si_std] || planted_left || planted_right)
    FROM balance_features
    UNION ALL
    SELECT 'posture_features', study, subject, day, trial,
           list_sum([*COLUMNS('_(s|s2|deg|ratio|correlation)$')])
    FROM posture_features
    UNION ALL
    SELECT 'coordination_features', study, subject, day, trial, list_sum([*COLUMNS('_(s|pct|deg)$')])
    FROM coordination_features
    UNION ALL
    SELECT 'insole_features', study, subject, day, trial, list_sum([*COLUMNS('_(s|s2|n|g4)$')])
    FROM insole_features
    UNION ALL
    SELECT 'load_features', study, subject, day, trial,
           list_sum([*COLUMNS('^(stride_s|speed|force|leg)|_(pct|deg)$')])
    FROM load_features
    UNION ALL
    SELECT 'load_features', study, subject, day, trial, list_sum(list_concat(*COLUMNS('^(chest|pelvis)_')))
    FROM (SELECT study, subject, day, trial, COLUMNS('^(chest|pelvis)_(acc|gyr)')::DOUBLE[] FROM load_features)
)
SELECT features, subject, day, trial, count(*) AS "rows"
FROM sums WHERE study = $study AND NOT isfinite(total)
GROUP BY ALL ORDER BY ALL;
