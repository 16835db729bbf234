"""Processes a study, from its files to its reports.

`stages` declares what each subject-day goes through, and `graph` the steps of a whole study.
`runner` executes them, inside a `RunContext` that locks the home (the folder of all results).
"""

from gait_platform.pipeline.runner import bring_up_to_date as bring_up_to_date
