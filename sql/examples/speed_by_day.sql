-- Each person's wear, steps, and usual and best speed, by day.
SELECT study, subject, day, is_valid, minutes_worn, steps, speed_m_s, best_speed_m_s
FROM daily_gait
ORDER BY ALL;
