-- No recording was refused.
SELECT file, problem FROM recordings WHERE study = $study AND status = 'refused' ORDER BY ALL;
