"""From a study's files to its reports.

`stages` declares what each subject-day goes through, and `graph` the steps of a whole study.
`runner` executes them, inside a `RunContext` that holds the home.
"""

from gait_platform.pipeline.runner import bring_up_to_date as bring_up_to_date
