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

# Frees the queue of a run that never starts, or never ends its cancelling.
run_monitoring:
  enabled: true

# The sensor and the schedules ask for another try of a run whose process dies.
run_retries:
  enabled: true

# The assets log through Dagster, so copying standard output would only cost a process per step.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
