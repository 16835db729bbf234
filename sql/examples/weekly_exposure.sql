-- How long, how often and how much each person carried, by week.
SELECT study, analysis, subject, date_trunc('week', day)::DATE AS week,
       sum(minutes_loaded) AS minutes_loaded, sum(loaded_bouts) AS bouts,
       weighted_avg(mean_load, minutes_loaded) AS mean_load, any_value(load_unit) AS unit
FROM daily_exposure
WHERE minutes_loaded > 0
GROUP BY ALL ORDER BY ALL;
