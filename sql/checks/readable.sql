-- No recording was refused.
SELECT subject, day, file, problem FROM recordings WHERE study = $study AND status = 'refused' ORDER BY ALL;
