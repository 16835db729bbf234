-- Gaps take under a tenth of each recording, and under a quarter of its samples were bridged.
SELECT subject, day, file, gaps, round(gap_s) AS gap_s, bridged_samples
FROM recordings
WHERE study = $study
  AND (gap_s > 0.1 * (duration_s + gap_s) OR bridged_samples > 0.25 * (samples + bridged_samples))
ORDER BY ALL;
