-- How long, how often and how much each person carried by week, and how much was not scored.
SELECT study, analysis, subject, date_trunc('week', day)::DATE AS week,
       sum(minutes_loaded) AS minutes_loaded, sum(loaded_bouts) AS bouts,
       weighted_avg(mean_load, minutes_loaded) AS mean_load, any_value(load_unit) AS unit,
       sum(minutes_unscored) AS minutes_unscored
FROM daily_exposure
GROUP BY ALL ORDER BY ALL;
