"""Simulated walkers and studies.

They show that a method recovers a known, simulated effect, not how accurate it is on people.
"""

from gait_platform.simulation.studies import simulate_study

__all__ = ["simulate_study"]
