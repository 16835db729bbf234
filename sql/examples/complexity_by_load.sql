-- Array features against a typed label, through a study's views. This one is the demo's.
SELECT 10 * floor(load_kg / 10) AS from_kg, count(*) AS frames,
       avg(eigenvalues[1]) AS largest_eigenvalue,
       avg(autocorrelation[49]) AS vertical_stride_regularity
FROM sim_load.torso_features
WHERE is_walking AND load_kg IS NOT NULL
GROUP BY ALL ORDER BY ALL;
