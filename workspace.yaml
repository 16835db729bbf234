# Serves the studies registered in GAIT_HOME (by default ./gait_home).
load_from:
  - python_module:
      module_name: gait_platform.orchestration.definitions
      location_name: gait_platform
