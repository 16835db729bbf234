# Dagster's settings. Each home gets a copy, in <home>/dagster/, which you may edit.

# These are health data: nothing leaves the machine.
telemetry:
  enabled: false
nux:
  enabled: false

# One run already spreads its work over every core.
concurrency:
  runs:
    max_concurrent_runs: 1
