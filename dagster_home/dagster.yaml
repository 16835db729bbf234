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

# The assets log through Dagster, so copying standard output would only cost a process per step.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
